"""How the examples in docstrings are run."""

import re
from importlib.util import find_spec

import pytest


@pytest.fixture(autouse=True)
def _example(request):
    if not isinstance(request.node, pytest.DoctestItem):
        return
    if request.node.name.endswith(".calibrate") and not (find_spec("jax") and find_spec("optax")):
        pytest.skip("training needs JAX and Optax")
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    # An example has to work as a reader would paste it, without the names of its module.
    if re.search(r">>> (import .*|from )stemmap", request.node.dtest.docstring):
        request.node.dtest.globs.clear()


def pytest_ignore_collect(collection_path):
    """Looking for examples in a module imports it, and this one imports JAX."""
    is_fitting = collection_path.parts[-2:] == ("training", "fitting.py")
    return True if is_fitting and not (find_spec("jax") and find_spec("optax")) else None
