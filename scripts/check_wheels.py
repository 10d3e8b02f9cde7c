"""Show that `pip install` needs no compiler on any supported system. It needs uv.

pip takes the newest version of a library whether or not that has a wheel. So the versions are
chosen as pip would choose them, and then each must have a wheel.
"""

import os
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# uv's name for each system, the oldest macOS, and the versions of Python.
SYSTEMS = {
    "Windows, x86-64": ("x86_64-pc-windows-msvc", "", PYTHONS),
    "macOS 14, Apple silicon": ("aarch64-apple-darwin", "14.0", PYTHONS),
    "macOS 13, Intel": ("x86_64-apple-darwin", "13.0", PYTHONS[:3]),
    "Linux, x86-64": ("x86_64-manylinux_2_28", "", PYTHONS),
    "Linux, ARM": ("aarch64-manylinux_2_28", "", PYTHONS),
}


def without_wheel(platform, macos, python, extras):
    """uv's complaint, or nothing."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-annotate"]
    command += ["--no-header", "--python-platform", platform, "--python-version", python]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    pins = ""
    for arguments in ([PROJECT, *extras], ["-", "--only-binary", ":all:"]):
        run = subprocess.run(
            [*command, *arguments],
            input=pins,
            env=environment,
            capture_output=True,
            encoding="utf-8",
        )
        if run.returncode:
            return run.stderr
        pins = run.stdout
    return ""


def main():
    extras = [f"--extra={name}" for name in sys.argv[1:]]
    failures = 0
    for name, (platform, macos, pythons) in SYSTEMS.items():
        for python in pythons:
            complaint = without_wheel(platform, macos, python, extras)
            print(f"{name}, Python {python}: {complaint.strip() or 'wheels for everything'}")
            failures += bool(complaint)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
