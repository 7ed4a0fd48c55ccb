import threading

import numba
import pytest

from ovito_modifier._background import in_background, meanwhile


def test_progress_keeps_coming_during_one_long_step():
    release = threading.Event()
    steps = meanwhile("working", release.wait, 60)
    assert [next(steps) for _ in range(6)] == ["working", *[0] * 5]
    release.set()
    with pytest.raises(StopIteration) as done:
        [next(steps) for _ in range(1000)]
    assert done.value.value is True


def test_closing_it_stops_the_work_at_its_next_step():
    stopped = threading.Event()

    def endless():
        try:
            while not stopped.wait(0.001):
                yield 0.5
        finally:
            stopped.set()

    steps = in_background(endless(), "working")
    assert next(share for share in steps if share) == 0.5
    steps.close()
    assert stopped.wait(60)


def test_errors_reach_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(meanwhile("working", lambda: 1 / 0))


def test_compiling_is_announced_once_and_only_when_it_happens():
    kernel = numba.njit(lambda x: x + 1)

    def work():
        yield kernel(0.0)

    def texts():
        return [item for item in in_background(work(), "working") if isinstance(item, str)]

    first, after = texts()
    assert (first[:9], after) == ("Compiling", "working")
    assert texts() == []
