"""Commands that stemmap prints for the user to paste, read as this system's shell reads them."""

import json
import os
import shlex
import subprocess
import sys

_ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"


def words_of(line):
    """On Windows cmd.exe itself splits the line, for shlex knows only the rules of POSIX."""
    if os.name != "nt":
        return shlex.split(line)
    echo = f'"{sys.executable}" -I -S -c "{_ECHO}" {line}'
    return json.loads(subprocess.run(echo, shell=True, capture_output=True, check=True).stdout)
