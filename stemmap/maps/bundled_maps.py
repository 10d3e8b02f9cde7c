"""The real maps that ship with the package."""

from pathlib import Path

CREDITS = {
    "lansing": "Lansing Woods, mapped by Gerrard (1969)",
    "longleaf": "Longleaf pine in Georgia, mapped by Platt, Evans and Rathbun (1988)",
    "bei": "Beilschmiedia pendula on Barro Colorado Island, mapped by Hubbell, Foster and Condit",
    "urkiola": "Urkiola Woods, mapped by Laskurain (2008)",
}


def bundled_path(name: str) -> Path:
    return Path(__file__).with_name("bundled") / f"{name}.csv"
