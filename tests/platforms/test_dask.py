import pytest
from distributed import LocalCluster, get_worker

from kobesim_sched import KobesimError
from kobesim_sched.simulation import workers


def local_cluster(size):
    return LocalCluster(
        n_workers=size,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


def test_a_cluster_of_one_thread_gets_every_run():
    def where(number):
        return number, get_worker().address  # raises anywhere but on a worker

    with local_cluster(1) as cluster, workers.cluster(cluster.scheduler_address):
        (address,) = cluster.scheduler.workers
        assert workers.run_all(where, [(1,), (2,)], 1, None) == [(1, address), (2, address)]
    assert workers.run_all(abs, [(-1,)], 1, None) == [1]


def test_a_cluster_with_no_workers_is_refused(monkeypatch):
    monkeypatch.setattr(workers, "_WORKER_WAIT_S", 0.1)
    with (
        local_cluster(0) as cluster,
        pytest.raises(KobesimError, match="no workers"),
        workers.cluster(cluster.scheduler_address),
    ):
        pass
