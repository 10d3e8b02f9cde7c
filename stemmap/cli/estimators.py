"""`stemmap estimators`."""

import stemmap
from stemmap.cli.console import print_csv, print_table
from stemmap.cli.options import Csv


def estimators(csv: Csv = False) -> None:
    """List the catalogue of estimators."""
    table = stemmap.list_estimators()
    if csv:
        print_csv(table)
    else:
        shown = table[["estimator", "source", "measures"]]
        print_table(
            shown.assign(censored_form=table["censored_form"].map({True: "yes", False: ""}))
        )
