"""Setting the process up, and loading heavy libraries only when and as far as they are needed."""

from . import own_process, stopping
from .optional_ovito import has_ovito, require_ovito
