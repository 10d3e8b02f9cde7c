import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import stemmap
from stemmap.analysis import workers
from stemmap.cli.study import _sources


def test_a_study_prints_and_writes_its_comparison(command, tmp_path):
    trees = stemmap.simulate("poisson", density=600, window=(120, 100)).coordinates()
    census = tmp_path / "$x$.csv"
    pd.DataFrame(trees, columns=["x", "y"]).assign(species="=1+1").to_csv(census, index=False)
    output = tmp_path / "out"
    done = command("study", "batcheler1975", f"120x100={census}", "-o", output, "--quick")
    assert done.status == 0
    assert "N = 200, Ā = 2.5 is 0.35, not 0.25" in done.out
    assert "quick run" in done.out

    comparison = pd.read_csv(output / "comparison.csv").query("source == 'Table 1'")
    assert list(comparison["quantity"][~comparison["agrees"]]) == ["N = 200, Ā = 2.5"]
    assert "'=1+1" in (output / "accuracy.csv").read_text(encoding="utf-8-sig")
    coverage = pd.read_csv(output / "coverage.csv").query("estimator == 'batcheler'")
    index = coverage.query("limit == 'none' and points == 400").set_index("pattern")["index"]
    assert (
        index["regular, jitter 0.25"] < 0.6 < index["random"] < 1 < index["clumps of 30, σ = 2 m"]
    )
    run = json.loads((output / "run.json").read_text(encoding="utf-8"))
    assert [(one["map"], one["trees"]) for one in run["inputs"]] == [("$x$.csv", len(trees))]
    for name in ("coverage", "figure2", "figure3"):
        assert (output / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (output / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_each_map_is_read_with_its_own_preset_or_window():
    typed = ["BCI=a.csv", "harvard=b=c.csv", "200x100=maps/d.csv", "lansing"]
    assert _sources(typed, {"min_dbh": 10}) == {
        "bci": ("a.csv", {"plot": "BCI", "min_dbh": 10}),
        "harvard": ("b=c.csv", {"plot": "harvard", "min_dbh": 10}),
        "d.csv": ("maps/d.csv", {"window": "200x100", "min_dbh": 10}),
        "lansing": ("lansing", {"min_dbh": 10}),
    }
    assert list(_sources(["a.csv"], {"plot": "bci"})) == ["bci"]
    assert list(_sources(["bci=a.csv", "bci=b.csv"], {})) == ["bci=a.csv", "bci=b.csv"]


def test_a_file_with_an_equals_sign_in_its_name_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bci=old.csv").touch()
    assert _sources(["bci=old.csv"], {}) == {"bci=old.csv": ("bci=old.csv", {})}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("huang2025", 'Did you mean "huang2026"?'),
        ("shen2020 a.csv b.csv --plot bci", "--plot describes one file, and there are 2 maps"),
        ("shen2020 bci=a.csv lansing --window 10x10", "--window describes one file"),
        ("shen2020 bci=a.csv --plot hsd", "names its plot, and so does --plot"),
        ("shen2020 harvrd=a.csv", 'Did you mean "harvard"?'),
        ("shen2020 --plot bci", "no map was given"),
        ("shen2020 lansing lansing", "given twice"),
        ("shen2020 --seed -1", "seed must be a whole number"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(command, tmp_path, arguments, cause):
    done = command("study", *arguments.split(), "-o", tmp_path / "out")
    assert done.status == 2
    assert cause in done.err
    assert not (tmp_path / "out").exists()


def test_two_maps_of_one_name_are_refused():
    with pytest.raises(stemmap.StemmapError, match='"lansing" is taken twice'):
        stemmap.study("shen2020", ["lansing", "lansing"])


def test_the_tables_are_the_same_wherever_the_work_is_done(monkeypatch):
    distributed = pytest.importorskip("distributed")
    connections = []
    connect = workers.dask_client
    monkeypatch.setattr(workers, "dask_client", lambda at: connections.append(at) or connect(at))
    with ThreadPoolExecutor(3) as executor:
        expected = stemmap.study("shen2020", quick=True, executor=executor)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        tables = stemmap.study("shen2020", quick=True, scheduler=cluster.scheduler_address)
        with pytest.raises(stemmap.StemmapError, match="only one of"):
            stemmap.study("batcheler1975", quick=True, jobs=2, scheduler=cluster.scheduler_address)
    assert len(connections) == 1
    for name, table in expected.items():
        pd.testing.assert_frame_equal(tables[name], table, check_exact=True)
