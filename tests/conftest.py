import pytest
from distributed import Client, LocalCluster


@pytest.fixture(scope="module")
def client():
    """A real cluster of two worker processes, on loopback."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        Client(cluster) as connected,
    ):
        yield connected
