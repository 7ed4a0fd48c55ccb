"""`python -m extracopularity_cli`."""

import sys

from . import _program

if __name__ == "__main__":
    sys.exit(_program())
