import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from multiprocessing import get_context

import psutil
import pytest
from pandas.testing import assert_frame_equal

import stemmap
from stemmap import StemmapError
from stemmap.survey.trees import Trees

SETTINGS = {"radius": 20, "order": 2, "replicates": 600, "estimators": ["pollard", "nbd-counts"]}


@pytest.fixture(scope="module")
def lansing():
    return stemmap.read_census("lansing")


@pytest.fixture(scope="module")
def threaded(lansing):
    return stemmap.evaluate(lansing, **SETTINGS)


def assert_same_tables(result, expected):
    for table in ("species", "accuracy", "groups"):
        assert_frame_equal(getattr(result, table), getattr(expected, table), check_exact=True)


def test_processes_give_the_tables_of_threads(lansing, threaded):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_same_tables(stemmap.evaluate(lansing, executor=pool, **SETTINGS), threaded)


class Inline(Executor):
    def __init__(self):
        self.trees_sent = []

    def submit(self, function, *arguments):
        self.trees_sent.append(sum(len(stand.xy) for stand in set(arguments)))
        future = Future()
        future.set_result(function(*arguments))
        return future


def test_other_executors_get_few_tasks_each_with_only_its_own_species(lansing, threaded):
    executor = Inline()
    assert_same_tables(stemmap.evaluate(lansing, executor=executor, **SETTINGS), threaded)
    assert len(executor.trees_sent) < 12
    assert sum(executor.trees_sent) < 3 * len(lansing.trees)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as started:
        yield started


@pytest.mark.xdist_group("dask")
def test_dask_gives_the_tables_of_threads_and_is_sent_each_species_once(
    lansing, threaded, cluster, monkeypatch
):
    pickled = []
    monkeypatch.setattr(Trees, "__reduce__", lambda stand: pickled.append(stand))
    result = stemmap.evaluate(lansing, scheduler=cluster.scheduler_address, **SETTINGS)
    assert_same_tables(result, threaded)
    assert pickled == []


@pytest.mark.xdist_group("dask")
def test_a_dask_worker_killed_midway_changes_nothing(lansing, cluster):
    settings = {**SETTINGS, "replicates": 10_000}
    victim, killed_at = cluster.workers[0].pid, []

    def kill_once(stage, done, total):
        if stage == "Surveying" and done > 0 and not killed_at:
            killed_at.append(done / total)
            psutil.Process(victim).kill()

    address = cluster.scheduler_address
    result = stemmap.evaluate(lansing, scheduler=address, progress=kill_once, **settings)
    assert killed_at[0] < 0.5
    assert_same_tables(result, stemmap.evaluate(lansing, **settings))


def test_an_address_that_is_none_is_a_plain_error(lansing):
    pytest.importorskip("distributed")
    with pytest.raises(StemmapError, match="No Dask scheduler"):
        stemmap.evaluate(lansing, scheduler="nonsense://127.0.0.1:1")


# A test runner in the background ignores Ctrl-C, and its children would too. On Windows, Ctrl-C
# can be sent only to a whole console, so there the command gives itself the signal when told to.
INTERRUPTIBLE = """
import os, signal, threading
from stemmap.cli.app import run

def interrupt_when_told():
    while not os.path.exists("../stop"):
        threading.Event().wait(0.1)
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt_when_told, daemon=True).start()
run()
"""


def test_ctrl_c_ends_an_endless_run_and_leaves_nothing(tmp_path):
    arguments = ["evaluate", "lansing", "--replicates", "100000000", "-o", "out"]
    folder = tmp_path / "work"
    folder.mkdir()
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTIBLE, *arguments],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
    ) as run:
        try:
            next(line for line in run.stderr if line.startswith("Surveying"))
            time.sleep(0.5)
            if os.name == "nt":
                (tmp_path / "stop").touch()
            else:
                run.send_signal(signal.SIGINT)
            assert run.wait(60) == 130
        finally:
            run.kill()
        assert "Traceback" not in run.stderr.read()
    assert list(folder.iterdir()) == []


@pytest.mark.xdist_group("dask")
def test_many_plots_on_dask_give_the_tables_of_threads(cluster, tmp_path):
    (tmp_path / "plots.csv").write_text("file\nlansing\nlongleaf\n")
    small = {"order": 1, "estimators": "pollard", "replicates": 5}
    remote = stemmap.evaluate_plots(tmp_path, scheduler=cluster.scheduler_address, **small)
    assert remote.ranking.equals(stemmap.evaluate_plots(tmp_path, **small).ranking)
