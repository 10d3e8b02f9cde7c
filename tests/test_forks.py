import os
import sys
import threading
import time
import warnings
from functools import partial

import pytest

from stemmap.base import forks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux makes copies")


def tasks_in(folder, in_a_copy=lambda: None, count=6):
    """Each writes its process's number. This process waits until a copy has begun one."""
    parent, begun = os.getpid(), folder / "begun"

    def task(number):
        if os.getpid() != parent:
            begun.touch()
            in_a_copy()
        while not begun.exists():
            time.sleep(0.005)
        (folder / str(number)).write_text(str(os.getpid()))

    return [partial(task, number) for number in range(count)]


def writers(folder, count=6):
    return {int((folder / str(number)).read_text()) for number in range(count)}


@pytest.mark.parametrize("count", [6, 300])
def test_every_task_is_done_and_a_copy_takes_a_share(tmp_path, count):
    done = list(forks.run_all(tasks_in(tmp_path, count=count), 2))
    assert writers(tmp_path, count) - {os.getpid()}
    assert done == sorted(done)


@pytest.mark.parametrize(
    "mishap",
    [lambda: 1 / 0, lambda: os._exit(1), lambda: time.sleep(60), partial(warnings.warn, "odd")],
    ids=["error", "death", "hang", "warning"],
)
@pytest.mark.filterwarnings("always:odd")
def test_what_goes_wrong_in_a_copy_is_done_again_here(tmp_path, monkeypatch, mishap):
    monkeypatch.setattr(forks, "_PATIENCE", 0.5)
    list(forks.run_all(tasks_in(tmp_path, mishap), 2))
    assert writers(tmp_path) == {os.getpid()}


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(forks.run_all([lambda: None, lambda: 1 / 0, lambda: None], 2))


def test_a_process_with_another_programs_threads_makes_no_copies(monkeypatch):
    threads = [threading.current_thread(), threading.Thread(name="stemmap_0")]
    monkeypatch.setattr(threading, "enumerate", lambda: threads)
    assert forks.is_safe()
    threads.append(threading.Thread(name="server"))
    assert not forks.is_safe()
