import sys

import pytest

from stemmap import StemmapError
from stemmap.analysis import memory


@pytest.mark.parametrize(
    ("own", "file"),
    [
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("4:memory:/slurm/job/step", "memory/slurm/job/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_group_above_this_process_counts(tmp_path, monkeypatch, own, file):
    (tmp_path / "own").write_text(own)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    memory.require_bytes(2e8, "It")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("100000000\n")
    with pytest.raises(StemmapError, match="It needs"):
        memory.require_bytes(2e8, "It")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_limit_on_the_address_space_counts(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (2 * 10**8, -1))
    memory.require_bytes(1e8, "It")
    with pytest.raises(StemmapError, match="It needs"):
        memory.require_bytes(2e8, "It")
