"""The `extracopularity` command. It imports nothing heavy until its arguments are read."""

import os
import sys
import threading
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext, suppress

from ._arguments import build_parser
from ._startup import own_process, stopping

__all__ = ["main"]


def _carry_out(args: Namespace) -> str:
    if args.command == "analyze":
        own_process.import_lightly()
        from ._analyze import run
    else:
        from ._reference import run
    from extracopularity_core._frontend import remove_unfinished

    with stopping.before_stop(remove_unfinished), own_process.announcing_compilation():
        return run(args)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's, and return its exit status."""
    args = build_parser().parse_args(argv)
    if threading.current_thread() is not threading.main_thread():
        from ._startup.other_thread import in_new_process

        return in_new_process(sys.argv[1:] if argv is None else argv)
    try:
        with nullcontext() if own_process.is_own else stopping.as_interrupt():
            text = _carry_out(args)
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, MemoryError) as error:
        cause = " ".join(str(error).split()) or "out of memory"
        print(f"extracopularity: error: {cause}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        with suppress(OSError):  # after a hang-up there is no terminal
            print(stopping.LAST_WORDS, file=sys.stderr)
        return 130
    return 0


def _program() -> int:
    """Run the command in a process that is there for nothing else."""
    own_process.take_over()
    return main()
