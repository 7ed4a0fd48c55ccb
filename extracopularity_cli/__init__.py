"""The `extracopularity` command. It imports nothing heavy until its arguments are read."""

import os
import signal
import sys
from collections.abc import Sequence

from ._arguments import build_parser
from ._startup import own_process

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's, and return its exit status."""
    args = build_parser().parse_args(argv)
    # Being terminated, as at the end of a batch job, must clean up just as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    if argv is None:
        own_process.take_over()
    try:
        if args.command == "analyze":
            own_process.import_lightly()
            from ._analyze import run
        else:
            from ._reference import run
        with own_process.announcing_compilation():
            text = run(args)
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, MemoryError) as error:
        cause = " ".join(str(error).split()) or "out of memory"
        print(f"extracopularity: error: {cause}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("extracopularity: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
