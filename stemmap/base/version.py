"""The installed version of the package."""

from importlib.metadata import version


def package_version() -> str:
    return version("stemmap")
