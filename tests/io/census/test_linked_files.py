"""A file from someone else must not make stemmap read a file of the user's."""

import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import pyogrio
import pytest
import shapely

from stemmap import StemmapError, read_census

POINTS = shapely.points([[1, 1], [9, 8], [2, 9]])


@pytest.fixture
def private(tmp_path):
    path = tmp_path / "private.shp"
    gpd.GeoDataFrame({"sp": ["unseen"] * 3}, geometry=POINTS, crs=32618).to_file(path)
    return path


def virtual_layer(private):
    source = f'<OGRVRTLayer name="private"><SrcDataSource>{private}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{source}</OGRVRTDataSource>"


@pytest.mark.parametrize(
    ("name", "start", "member"),
    [
        ("trees.vrt", b"", None),
        ("trees.gpkg", b"SQLite format 3", None),
        ("trees.zip", b"", "trees.shp"),
        ("trees.zip", b"SQLite format 3\0" + bytes(100), "trees.vrt"),
    ],
    ids=["plain", "as a database", "as a zipped shapefile", "zipped behind a database"],
)
def test_a_virtual_layer_is_not_followed(tmp_path, private, name, start, member):
    path = tmp_path / name
    path.write_bytes(start if member else start + virtual_layer(private).encode())
    if member:
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr(member, virtual_layer(private))
    with pytest.raises(StemmapError, match=f"^{name}"):
        read_census(path, window="10x10")
    with pytest.raises(StemmapError, match=f"^{name} (is a damaged|holds no polygon)"):
        read_census(private, window=path)


@pytest.mark.parametrize("link", ["VirtualOGR('{}.shp')", "\"virtualshape\"('{}', 'UTF-8', 32618)"])
def test_a_linked_table_of_a_database_is_not_followed(tmp_path, private, link):
    path = tmp_path / "trees.sqlite"
    gpd.read_file(private).assign(sp="own").to_file(path, driver="SQLite", layer="trees")
    assert set(read_census(path, window="10x10").trees["species"]) == {"own"}
    definition = f"CREATE VIRTUAL TABLE trees USING {link.format(private.with_suffix(''))}"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DROP TABLE trees")
        database.execute("PRAGMA writable_schema = ON")
        row = "INSERT INTO sqlite_master VALUES ('table', 'trees', 'trees', 0, ?)"
        database.execute(row, [definition])
    with pytest.raises(StemmapError, match="links to other files"):
        read_census(path, window="10x10")


def test_the_callers_own_virtual_layers_still_open(tmp_path, private):
    read_census(private, window="10x10")
    (tmp_path / "mine.vrt").write_text(virtual_layer(private))
    assert len(pyogrio.read_dataframe(tmp_path / "mine.vrt")) == 3
