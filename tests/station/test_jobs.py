import multiprocessing

import pytest

from basestation.daemon.search_process import solve_apart
from basestation.errors import BusyError, ConflictError, InputError
from basestation.rehearsal.bench import Bench
from basestation.routing import Constraints
from basestation.station.planning.job_queue import REQUEST
from basestation.station.planning.search import SolverError, Task
from basestation.store.documents import OptimisationRequest
from tests.support.meshes import diamond


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path, diamond(), evaluations=10, max_queued_jobs=2, simulation={"max_paths": 2}) as bench:
        yield bench


def submit(bench, **request):
    return bench.station.jobs.submit(OptimisationRequest(**request), "test", REQUEST, "a test asks").id


def state(bench, job):
    return bench.station.jobs.get(job).state


def test_before_any_sensor_is_known_there_is_nothing_to_optimise(bench):
    with pytest.raises(ConflictError, match="wait for discovery"):
        submit(bench)


def test_requests_beyond_the_limits_are_refused_and_store_nothing(bench):
    bench.discover()
    with pytest.raises(InputError, match="paths: the nodes can hold at most 2"):
        submit(bench, paths=3)
    with pytest.raises(InputError, match="seconds: at most 3600"):
        submit(bench, seconds=3601)
    assert [submit(bench), submit(bench)] == [1, 2]
    with pytest.raises(BusyError, match="max_queued_jobs"):
        submit(bench)


def test_an_operators_job_goes_before_the_stations_own(bench):
    bench.discover().station.closed_loop.optimise("schedule", "it is scheduled")
    asked = submit(bench)
    assert bench.station.claim_job().id == asked == 2


def test_a_job_runs_again_after_a_crash_but_not_for_ever(bench):
    job = submit(bench.discover())
    for expected in ("queued", "queued", "failed"):
        bench.run_until(lambda: state(bench, job) == "running")
        bench.restart()
        assert state(bench, job) == expected
    assert "3 times" in bench.station.jobs.get(job).error


def test_a_result_that_comes_after_a_cancel_is_dropped(bench):
    job = submit(bench.discover())
    bench.run_until(lambda: state(bench, job) == "running")
    bench.station.jobs.cancel(job, "test")
    bench.run(1)
    assert state(bench, job) == "cancelled"
    with pytest.raises(ConflictError, match="has no front"):
        bench.station.jobs.document(job, "front")


def test_a_hop_limit_that_cannot_be_met_fails_the_job_and_names_the_node(bench):
    job = submit(bench.discover(), max_hops=1)
    bench.run(1)
    assert state(bench, job) == "failed"
    assert "0003" in bench.station.jobs.get(job).error


def test_the_death_of_the_optimisers_process_is_a_failure_with_a_reason():
    def kill_it():
        for child in multiprocessing.active_children():
            child.kill()

    with pytest.raises(SolverError, match="died with exit code -9"):
        solve_apart(
            Task(1, diamond(), Constraints(), None, OptimisationRequest(seconds=60), 60), print, kill_it
        )
