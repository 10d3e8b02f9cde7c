#!/usr/bin/env bash
# Runs Windows' own Python on Linux, under Wine, with Windows' wheels of every library.
#
#   bash scripts/under_wine.sh -m pytest tests/cli
#   bash scripts/under_wine.sh -m stemmap evaluate lansing -o out
#
# It needs micromamba, uv and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
# The first run fills STEMMAP_WINE, by default build/wine.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
folder=${STEMMAP_WINE:-$checkout/build/wine}
python_version=3.12
packages=$folder/python/Lib/site-packages

export WINEPREFIX=$folder/prefix
export WINEDEBUG=-all
export WINEDLLOVERRIDES="mscoree,mshtml=;ucrtbase=n,b;winedbg.exe=d"

install_python() {
    micromamba create --yes --quiet --prefix "$folder/python" --platform win-64 \
        --override-channels --channel conda-forge "python=$python_version"
    cat > "$packages/sitecustomize.py" << 'SOURCE'
import sys, time, _winapi

# Wine 8 lacks a call that the module "platform" makes, and one that shutil.copy2 makes.
sys.modules["_wmi"] = None
del _winapi.CopyFile2
# Dask waits for a tick of Windows' coarse clock, and on Wine's finer one it waits for ever.
fine_time = time.time
time.time = lambda: fine_time() // (1 / 64) / 64
SOURCE
    wine winecfg -v win10
    add_random_numbers
}

# Wheels written in Rust take their random numbers from a library that Wine 8 lacks.
add_random_numbers() {
    x86_64-w64-mingw32-gcc -shared -x c - -ladvapi32 \
        -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" << 'SOURCE'
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    return SystemFunction036(data, (ULONG)size);
}
SOURCE
}

install_libraries() {
    uv pip install --quiet --target "$packages" --only-binary :all: \
        --python-platform x86_64-pc-windows-msvc --python-version "$python_version" \
        --requirements "$checkout/pyproject.toml" --extra test
    # The package itself is read from the checkout. Wine calls the root of Linux "Z:".
    uv pip install --quiet --target "$packages" --no-deps "$checkout"
    rm -r "$packages/stemmap"
    echo "Z:$checkout" > "$packages/checkout.pth"
}

mkdir -p "$folder"
if [ ! -f "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" ]; then
    install_python
fi
if ! cmp --silent "$checkout/pyproject.toml" "$folder/installed.toml"; then
    install_libraries
    cp "$checkout/pyproject.toml" "$folder/installed.toml"
fi

# Windows' Python cannot start on a Linux terminal or file, but it can on pipes.
wine "$folder/python/python.exe" "$@" < /dev/null 2>&1 | cat
