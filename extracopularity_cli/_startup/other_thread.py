"""The command for a caller that is not on the main thread.

Only that thread can handle signals, and OVITO crashes if a second one uses it. So the command gets
a process of its own, which ends when the caller's does.
"""

import os
import subprocess
import sys
from collections.abc import Sequence

_PROGRAM = """
import _thread, os, signal, sys, threading
from extracopularity_cli import main
def wait():
    os.read(0, 1)
    _thread.interrupt_main(signal.SIGTERM)
threading.Thread(target=wait, daemon=True).start()
sys.exit(main())
"""


def in_new_process(argv: Sequence[str]) -> int:
    """Run the command, print what it printed, and return its exit status."""
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONIOENCODING": "utf-8"}
    far, near = os.pipe()
    with open(far) as lifeline, open(near, "w"):
        done = subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM, *argv],
            stdin=lifeline,
            capture_output=True,
            encoding="utf-8",
            env=os.environ | settings,
        )
    for text, stream in ((done.stderr, sys.stderr), (done.stdout, sys.stdout)):
        encoding = stream.encoding or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding), end="", file=stream, flush=True)
    return done.returncode
