"""What many cores would gain, predicted from one run in which each shared task is timed alone."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any
from unittest.mock import patch

import scipy.fft

from extracopularity_core import _threads
from extracopularity_core._neighbors.queries import Query


@dataclass
class _Map:
    """Tasks that threads would share, and how much of them is freud's, one query at a time."""

    tasks: list[float] = field(default_factory=list)
    freud: float = 0.0

    def seconds(self, cores: float) -> float:
        return max(sum(self.tasks) / cores, *self.tasks, self.freud)


class Trace:
    """One run of a job, which must be allowed as many threads as the most cores asked about."""

    def __init__(self, job: Callable[[], object]) -> None:
        self._maps: list[_Map] = []
        self._freud, self._divisible, self._inside = 0.0, 0.0, False
        threaded, ask = _threads.threaded, Query.ask
        with ExitStack() as stack:
            for module in list(sys.modules.values()):
                if vars(module).get("threaded") is threaded and module.__name__ != __name__:
                    stack.enter_context(patch.object(module, "threaded", self._map))
            for name in ("fftn", "ifftn"):
                stack.enter_context(patch.object(scipy.fft, name, self._fft(name)))
            stack.enter_context(patch.object(Query, "ask", lambda query: self._ask(ask, query)))
            stack.enter_context(_threads.freud_limit.at_most(1))
            start = perf_counter()
            job()
            self.seconds = perf_counter() - start

    def _map(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], threads: int
    ) -> Iterator[Any]:
        if threads == 1 or self._inside or not tasks:
            yield from map(function, tasks)
            return
        self._maps.append(timed := _Map())
        for task in tasks:
            start, asked, self._inside = perf_counter(), self._freud, True
            result, self._inside = function(task), False
            timed.tasks.append(perf_counter() - start)
            timed.freud += self._freud - asked
            yield result

    def _ask(self, ask: Callable[[Query], Any], query: Query) -> Any:
        start, answers = perf_counter(), ask(query)
        self._freud += perf_counter() - start
        return answers

    def _fft(self, name: str) -> Callable[..., Any]:
        transform = getattr(scipy.fft, name)

        def timed(*arguments: Any, **options: Any) -> Any:
            start, result = perf_counter(), transform(*arguments, **options | {"workers": 1})
            self._divisible += perf_counter() - start
            return result

        return timed

    def share(self, cores: float) -> float:
        """Return the share of the time that is left on so many cores; for infinity, the serial."""
        saved = sum(sum(timed.tasks) - timed.seconds(cores) for timed in self._maps)
        return 1 - (saved + self._divisible * (1 - 1 / cores)) / self.seconds
