"""A worker serves while the kernels compile, and no job pays for that."""

from tests.service.harness import toy
from tests.service.harness.deployment import Serve, finished
from tests.service.harness.processes import TOY, environment, eventually


def test_a_worker_serves_at_once_and_its_later_tasks_share_what_it_loaded(tmp_path, script):
    (compiling := tmp_path / "compiling").touch()
    with Serve(tmp_path, "--workers", 1, env=environment(studies=TOY) | {"TOY_COMPILING": str(compiling)}) as serve:

        def runs_warm():
            assert finished(serve.client, serve.client.submit(script.request(1, 1))["id"])["state"] == "succeeded"
            return (script.folder / "warmed").exists()

        assert not runs_warm()
        compiling.unlink()
        serve.says("kernels ready")
        eventually(runs_warm, "a process that has the kernels")


def test_compiling_costs_a_task_neither_its_lease_nor_its_job_the_time_limit(start_local):
    import numba  # noqa: F401  as studies that compile do

    api = start_local(lease_seconds=2)
    job = api.run(toy.request(rounds=2, compiling=1.2) | {"time_limit": 1})
    api.sweep()
    assert (job["state"], job["retries"]) == ("succeeded", 0)
    assert job["work_seconds"] < 1
