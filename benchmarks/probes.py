"""Measurements inside one process, which speed.py takes of this stemmap and of the last release.

    python benchmarks/probes.py NAME BCI.csv [ARGUMENT...]

Each prints its answer as JSON.
"""

import dataclasses
import json
import pickle
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
import shapely

import stemmap
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.survey import samples
from stemmap.survey.design import Design
from stemmap.survey.index import Tiling, build_index
from stemmap.survey.nearest import nearest

NAMES = ["dahdouh-guebas", "cottam", "pollard", "poisson-mle", "morisita1", "shen", "nbd-mle"]
SEVEN = {"radius": 20, "min_trees": 500, "estimators": NAMES}


def timed(works, repeats=5):
    """The least elapsed and processor seconds of each. Taking turns shares out any slow spell."""
    times = []
    for _, work in product(range(repeats), works.values()):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    least = np.reshape(times, (repeats, -1, 2)).min(axis=0).tolist()
    return {name: {"wall": wall, "cpu": cpu} for name, (wall, cpu) in zip(works, least)}  # noqa: B905


def evaluation(stem_map, **settings):
    stemmap.evaluate(stem_map, **{**settings, "replicates": 2})
    return lambda: stemmap.evaluate(stem_map, **settings)


def seven(bci):
    works = {
        f"{replicates} on {jobs}": evaluation(bci, **SEVEN, replicates=replicates, jobs=jobs)
        for replicates, jobs in product((200, 600), (1, 2))
    }
    accuracy = stemmap.evaluate(bci, **SEVEN).accuracy
    medians = accuracy.groupby(["order", "estimator"])["rrmse"].median()
    return timed(works) | {"rrmse": {f"{order} {name}": v for (order, name), v in medians.items()}}


def placement(bci):
    # A new seed each time, or the points would come from a cache.
    seeds, settings = iter(range(100)), {**SEVEN, "species": "alsebl", "replicates": 2000}
    return timed(
        {
            name: lambda name=name: stemmap.evaluate(
                bci, **settings, placement=name, seed=next(seeds)
            )
            for name in ("lhs", "random")
        },
        repeats=3,
    )


def calibrated(bci):
    """Each run is of a new sample, since estimators share what they have worked out from one."""
    ratios = {}
    for order, radius in product((1, 2, 3), (None, 20)):
        sample = stemmap.resurvey(bci, "cordbi", order=order, radius=radius, replicates=400)
        works = {
            name: lambda name=name, sample=sample: (
                CATALOGUE[name].run(dataclasses.replace(sample)).interval()
            )
            for name in ("calibrated", "nbd-counts")
        }
        ours, theirs = (spent["cpu"] for spent in timed(works, 30).values())
        ratios[f"order {order}, radius {radius}"] = ours / theirs
    return ratios


def scaling(_):
    def forest(trees):
        x, y = np.random.default_rng(0).random((2, trees)) * 1000
        names = (np.arange(trees) % 4).astype(str)
        return stemmap.StemMap.from_arrays(x, y, shapely.box(0, 0, 1000, 1000), species=names)

    small, large, ratios = forest(40_000), forest(400_000), {}
    for kind, usual in (("seven estimators", SEVEN), ("all estimators", {"replicates": 20})):
        works = {
            "usual": evaluation(small, **usual),
            "trees": evaluation(large, **usual),
            "points": evaluation(small, **usual, points=1200),
            "replicates": evaluation(
                small, **usual | {"replicates": 10 * usual.get("replicates", 200)}
            ),
        }
        spent = timed(works, 2)
        ratios[kind] = {
            name: spent[name]["cpu"] / spent["usual"]["cpu"] for name in list(works)[1:]
        }
    return ratios


def searches(_):
    """Microseconds for a point, with 4 sectors, 3 orders and no radius."""
    rng, size = np.random.default_rng(0), np.array([1000.0, 500.0])
    maps = {
        "5,000 trees at random": rng.random((5000, 2)) * size,
        "200,000 trees at random": rng.random((200_000, 2)) * size,
        "5 trees in 50 ha": rng.random((5, 2)) * size,
        "5,000 trees in a 50 m corner": rng.random((5000, 2)) * 50,
    }
    points, tiling = rng.random((12_000, 2)) * size, Tiling(0.0, 0.0, *size.tolist())
    works = {
        name: lambda index=index: nearest(index, points, 3, sectors=4, tiling=tiling)
        for name, index in zip(maps, map(build_index, maps.values()), strict=True)
    }
    return {name: spent["cpu"] / len(points) * 1e6 for name, spent in timed(works).items()}


def _fields(sample):
    """What both versions of a sample hold."""
    kept = {field.name: getattr(sample, field.name) for field in dataclasses.fields(sample)}
    return type(sample).__name__, {
        name: _fields(value) if dataclasses.is_dataclass(value) else value
        for name, value in kept.items()
        if name not in ("transects", "population", "unmeasured", "tree_rows")
    }


def _sample(kind, fields):
    parts = {name: _sample(*v) if isinstance(v, tuple) else v for name, v in fields.items()}
    taken = {field.name for field in dataclasses.fields(getattr(samples, kind))}
    return getattr(samples, kind)(**{name: parts[name] for name in taken & parts.keys()})


def survey(bci, path):
    """Save samples for every estimator: species from the commonest to the rare, orders 1 to 3."""
    species, saved, cases = bci.trees["species"].value_counts().index[:180:20], {}, []
    for name, order, radius, entry in product(species, (1, 2, 3), (None, 20), CATALOGUE.values()):
        if entry.protocol != "prism" and not entry.objection(Design(order=order, radius=radius)):
            design = {"protocol": entry.protocol, "order": order, "radius": radius}
            key = name, *design.values()
            if key not in saved:
                saved[key] = _fields(stemmap.resurvey(bci, name, **design, replicates=20))
            cases.append((entry.name, saved[key]))
    Path(path).write_bytes(pickle.dumps(cases))


def estimate(_, path):
    """By estimator: the densities, lower limits and upper limits from the saved samples."""
    answers = {}
    for name, fields in pickle.loads(Path(path).read_bytes()):
        if name in CATALOGUE:
            found = CATALOGUE[name].run(_sample(*fields))
            answers.setdefault(name, []).extend(np.c_[found.density, *found.interval()].tolist())
    return answers


if __name__ == "__main__":
    probe, census, *arguments = sys.argv[1:]
    print(json.dumps(globals()[probe](stemmap.read_census(census, plot="bci"), *arguments)))
