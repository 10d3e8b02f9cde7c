"""Write docs/estimators.md from the catalogue, measuring each estimator on a random pattern."""

import runpy
import textwrap
from pathlib import Path

import numpy as np

import stemmap
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.survey.protocols import PROTOCOLS

PAGE = Path(__file__).parents[1] / "docs" / "estimators.md"
FORMULAS = runpy.run_path(str(Path(__file__).with_name("typeset_formulas.py")))
MEASURED = "- **On a random pattern:** "
INTRODUCTION = """\
# The catalogue

`python scripts/write_catalogue.py` writes this page from the list that `stemmap estimators` prints.
To pick one, see [Choosing an estimator](choosing.md).

An estimator is what its authors defined, bias included. One marked *reconstructed* could not be
recovered exactly from the papers at hand. The formulas are taken from Huang 2026, Shen 2020,
Magnussen 2008 and Batcheler 1975, and earlier sources are named as those cite them. The
[bibliography](bibliography.md) has them in full.

| Symbol | Meaning |
| --- | --- |
| $n, q, \\ell$ | points, sectors and order |
| $k$ | $q\\ell$, the trees measured at a point; in the negative binomial model, its clumping |
| $r, r_j$ | a distance; that to the j-th nearest tree. A bar is a mean over points |
| $E_u$ | the mean of $r^u$ over all $nq$ sectors |
| $z_k, t_k$ | from the k-th tree to its k-th neighbour; the same, facing away from the point |

"On a random pattern" is the mean estimate over the truth, in 4,000 surveys of 120 points on a
Poisson map of a million trees of 10 to 50 cm, with no radius. Sector protocols had four sectors.
Its standard error is 0.001 to 0.002, and 0.004 for `patil` and `morisita1`.
"""


def has_sectors(entry):
    return PROTOCOLS[entry.protocol].shape(4, 2) == (4, 2)


def measure():
    stem_map = stemmap.simulate("poisson", density=625, window="4000x4000", seed=0)
    diameters = np.random.default_rng(0).uniform(10, 50, len(stem_map.trees))
    stem_map = stemmap.StemMap.from_arrays(
        *stem_map.coordinates().T, stem_map.window, dbh=diameters
    )
    measured = {}
    for sectors, orders, symbol in ((4, [1, 2, 3], "ℓ"), (1, [4, 6], "k")):
        names = [name for name, entry in CATALOGUE.items() if has_sectors(entry) == (sectors == 4)]
        result = stemmap.evaluate(
            stem_map, sectors=sectors, order=orders, estimators=names, replicates=4000
        )
        for name in names:
            rows = result.accuracy[result.accuracy["estimator"] == name]
            values = [f"{1 + row.rbias:.3f} at {symbol} = {row.order}" for row in rows.itertuples()]
            same = len(rows) > 1 and rows["rbias"].nunique() == 1
            measured[name] = values[0].split()[0] if same else ", ".join(values)
    return measured


def applies(entry):
    limits = [
        f"order {entry.least_order} or higher" * (entry.least_order > 1),
        f"up to order {entry.most_order}" * (entry.most_order is not None),
        f"k of {entry.least_trees} or more" * (entry.least_trees > 1),
        "with or without a radius" if entry.censored_form else "no radius",
        "vacancies need no known radius" * (entry.censored_form and not entry.needs_radius),
    ]
    return "; ".join(filter(None, limits))


def section(entry, measured):
    facts = {
        "Source": entry.source,
        "Applies": applies(entry),
        "Note": entry.remark,
    }
    lines = [f"- **{label}:** {text}" for label, text in facts.items() if text]
    lines = [textwrap.fill(line, 100, subsequent_indent="  ") for line in lines]
    # On one line, since a break inside a formula would end it.
    lines.insert(0, f"- **Formula:** {FORMULAS['typeset'](entry.formula)}")
    lines.insert(3, MEASURED + measured)
    return f"### `{entry.name}`{' (reconstructed)' * entry.reconstructed}\n\n" + "\n".join(lines)


def page(measured):
    parts = [INTRODUCTION.rstrip()]
    for name, protocol in PROTOCOLS.items():
        parts.append(f"## {protocol.measures[0].upper()}{protocol.measures[1:]} (`{name}`)")
        own = [entry for entry in CATALOGUE.values() if entry.protocol == name]
        parts += [section(entry, measured[entry.name]) for entry in own]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(measure()), encoding="utf-8")
