from pathlib import Path

import formats
import pytest
from systems import cubic

from extracopularity_cli._run import plan, process_pools
from extracopularity_core import _threads
from extracopularity_core._frontend import Settings

PLAIN = Settings()


@pytest.mark.parametrize(
    ("frames", "particles", "cores", "memory", "workers"),
    [
        (1, 500_000, 64, 1e12, 1),
        (4, 500_000, 16, 1e12, 1),  # too short a run to pay for starting them
        (1600, 500_000, 16, 1e12, 16),
        (8, 5_000_000, 64, 1e12, 8),
        (1600, 5_000_000, 16, 2e10, 4),  # more would not fit
        (1600, 5_000_000, 16, 1e9, 1),
    ],
)
def test_the_choice(frames, particles, cores, memory, workers):
    assert plan.best_workers(PLAIN, frames, particles, cores, int(memory)) == workers


def test_a_machine_with_more_cores_shares_large_frames(analyze, monkeypatch):
    frames = (formats.dump(*cubic("fcc", 20, 0.05, seed), step=seed) for seed in range(2))
    Path("in.dump").write_text("".join(frames))
    alone, started, start = analyze("in.dump")["frames"], [], process_pools.processes
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(_threads, "_cores", lambda: 4)
    monkeypatch.setattr(plan, "_START", 0)
    monkeypatch.setattr(process_pools, "processes", lambda *a: started.append(a[0]) or start(*a))
    assert analyze("in.dump")["frames"] == alone
    assert started == [2]
