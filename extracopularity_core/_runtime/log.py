"""The logger. INFO: one line for each stage. DEBUG: what it rejected, and by which tolerance."""

import logging
from collections.abc import Callable
from time import perf_counter

LOG = logging.getLogger("extracopularity")


def begin_stage(name: str) -> Callable[[str], None]:
    """Start a stage's clock, and return what to call with its findings when it ends."""
    start = perf_counter()
    return lambda found: LOG.info("%s: %s (%.2f s)", name, found, perf_counter() - start)
