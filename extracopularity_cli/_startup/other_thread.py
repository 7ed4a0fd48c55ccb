"""The command for a caller that is not on the main thread.

Only that thread can handle signals, and OVITO crashes if a second one uses it. So the command gets
a process of its own, which ends when the caller's does.
"""

import os
import subprocess
import sys
from collections.abc import Sequence

_PROGRAM = """
import sys
from extracopularity_cli import main
from extracopularity_cli._startup import own_process, stopping
own_process.take_over()
stopping.after_process(int(sys.argv.pop(1)), stopping.stop)
sys.exit(main())
"""


def in_new_process(argv: Sequence[str]) -> int:
    """Run the command, print what it printed, and return its exit status."""
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(
        [sys.executable, "-P", "-c", _PROGRAM, str(os.getpid()), *argv],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | settings,
    )
    for text, stream in ((done.stderr, sys.stderr), (done.stdout, sys.stdout)):
        encoding = stream.encoding or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding), end="", file=stream, flush=True)
    return done.returncode
