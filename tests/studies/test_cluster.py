"""Studies on real worker processes, which are then killed."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from distributed import Client

from gridclear import InputError
from gridclear.parallel import executor
from tests.reports.small import running, wait_for
from tests.studies.test_trajectories import assert_same, study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# It stands still after three windows, with others under way, until it is stopped.
RUN = """import pathlib, signal, sys, time
from tests.studies.test_trajectories import study
signal.signal(signal.SIGINT, signal.default_int_handler)
def pause(done, total):
    if done == 3:
        pathlib.Path(sys.argv[1], "paused").touch()
        time.sleep(600)
study(workers=2, checkpoint=sys.argv[1], progress=pause)"""


@pytest.fixture(scope="module")
def unbroken():
    return study()


def test_a_scheduler_started_apart_gives_the_same_tables_though_a_worker_dies(
    tmp_path, unbroken, request
):
    meeting = ["--scheduler-file", tmp_path / "scheduler.json", "--host", "127.0.0.1"]
    meeting += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def dask(*words):
        command = [sys.executable, "-m", "dask", *words, *meeting]
        process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
        request.addfinalizer(lambda: (process.kill(), process.wait()))
        return process

    dask("scheduler", "--port", "0")
    workers = [dask("worker", "--no-nanny", "--nthreads", threads) for threads in "12"]
    with Client(scheduler_file=meeting[1], timeout=180, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=180)
        address = client.scheduler.address
    assert_same(study(scheduler=address), unbroken)
    assert_same(study(scheduler=address, progress=lambda *_: workers[0].kill()), unbroken)
    assert workers[0].poll() is not None


@pytest.mark.parametrize("name", ["SIGKILL", pytest.param("SIGINT", marks=pytest.mark.slow)])
def test_a_stopped_run_leaves_no_process_and_resumes_to_the_same_tables(
    tmp_path, unbroken, request, name
):
    run = subprocess.Popen(
        [sys.executable, "-c", RUN, tmp_path],
        cwd=request.config.rootpath,
        start_new_session=True,
        stderr=subprocess.DEVNULL,
    )
    request.addfinalizer(run.kill)
    wait_for((tmp_path / "paused").exists)
    family = psutil.Process(run.pid).children(recursive=True)
    listening = [
        link.laddr.ip
        for process in (psutil.Process(run.pid), *family)
        for link in process.net_connections()
        if link.status == psutil.CONN_LISTEN
    ]
    assert len(family) >= 2 and set(listening) == {"127.0.0.1"}
    # A terminal sends Ctrl-C to the whole group. A kill reaches the parent alone.
    (os.killpg if name == "SIGINT" else os.kill)(run.pid, getattr(signal, name))
    run.wait(180)
    wait_for(lambda: not any(map(running, family)))
    assert len(list(tmp_path.glob("*.json"))) == 3
    assert_same(study(checkpoint=tmp_path), unbroken)


@pytest.mark.slow
def test_local_workers_are_replaced_when_killed(unbroken):
    killed = []

    def kill_workers(done, total):
        if done == 2:
            killed.extend(
                p for p in psutil.Process().children() if "spawn_main" in str(p.cmdline())
            )
            for process in killed:
                process.kill()

    assert_same(study(workers=2, progress=kill_workers), unbroken)
    assert len(killed) == 2


def test_an_address_that_is_none_is_an_input_error():
    with pytest.raises(InputError, match="No Dask scheduler"), ExitStack() as stack:
        stack.enter_context(executor(scheduler="nonsense://127.0.0.1:1"))
