"""The app lets no one else in. Every request here goes to a server that the test started."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
from running_app import PATIENCE, App, until

from stemmap.app.files import MOST_BYTES

pytestmark = pytest.mark.xdist_group("app")
posix_only = pytest.mark.skipif(os.name == "nt", reason="sends signals and runs a shell script")

SHEET = b"point,q1,q2,q3,q4\n1,2,5,6,3\n2,4,7,2,11\n"
CENSUS = b"species,x,y\noak,1,2\noak,30,14\noak,17,33\nash,8,21\n"
BOUNDARY = "POLYGON ((0 0, 77 0, 77 41, 0 41, 0 0))"
EVERY_ROUTE = [
    ("GET", "/"),
    ("GET", "/static/app.js"),
    ("POST", "/files?name=a.csv"),
    ("POST", "/jobs"),
    ("GET", "/jobs/any"),
    ("DELETE", "/jobs/any"),
    ("GET", "/jobs/any/results.zip"),
    ("GET", "/jobs/any/results/report.html"),
    ("GET", "/nothing"),
]


def uploads(app):
    return sorted(path for path in app.folder.glob("*/uploads/**/*") if path.is_file())


def test_it_listens_on_the_loopback_address_alone(app):
    server = psutil.Process(app.process.pid)
    sockets = [own for one in (server, *server.children(True)) for own in one.net_connections()]
    listening = [tuple(own.laddr) for own in sockets if own.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", app.port)]


@pytest.mark.parametrize(("method", "path"), EVERY_ROUTE)
def test_every_request_needs_the_token_or_its_cookie(app, method, path):
    joint = "&" if "?" in path else "?"
    wrong_cookie = {"Cookie": f"stemmap-{app.port}={app.token[:-1]}"}
    assert app.ask(method, path, headers={}).status == 403
    assert app.ask(method, path, headers=wrong_cookie).status == 403
    assert app.ask(method, f"{path}{joint}token=%C3%A9", headers={}).status == 403
    assert app.ask(method, f"{path}{joint}token={app.token}", headers={}).status != 403
    assert app.ask(method, path).status != 403


def test_the_token_gives_a_cookie_that_scripts_cannot_read(app):
    cookie = app.ask("GET", f"/?token={app.token}", headers={}).headers["Set-Cookie"]
    assert cookie.startswith(app.cookie["Cookie"])
    assert "HttpOnly" in cookie
    assert "Set-Cookie" not in app.ask("GET", "/?token=wrong", headers={}).headers


@pytest.mark.parametrize(
    "foreign",
    [
        {"Host": "forest.example:{port}"},
        {"Host": "127.0.0.1.forest.example:{port}"},
        {"Host": "forest.example:{port}", "Origin": "http://forest.example:{port}"},
        {"Origin": "http://forest.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_cookie(app, foreign):
    headers = app.cookie | {name: text.format(port=app.port) for name, text in foreign.items()}
    before = uploads(app)
    assert {app.ask(*route, headers=headers).status for route in EVERY_ROUTE} == {403}
    assert uploads(app) == before


def test_no_websocket_is_opened(app):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "c3RlbW1hcCB0ZXN0IGtleQ=="
    assert app.ask("GET", "/", headers=upgrade).status == 403
    assert app.ask("GET", "/", headers=upgrade | app.cookie).status != 101


def test_the_page_may_load_nothing_from_elsewhere_nor_be_framed(app):
    policy = app.ask("GET", "/").headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "frame-ancestors 'none'" in policy


def test_an_upload_past_the_stated_limit_is_refused_before_it_is_sent(app):
    reply = app.ask("POST", "/files", headers=app.cookie | {"Content-Length": MOST_BYTES + 1})
    assert reply.status == 413
    assert b"200 MB" in reply.body
    assert b"up to 200 MB" in app.ask("GET", "/").body


def test_an_upload_that_states_no_size_is_stopped_at_the_limit(app):
    before, megabyte = uploads(app), bytes(1_000_000)
    chunks = [*[megabyte] * (MOST_BYTES // len(megabyte)), b"x"]
    assert app.ask("POST", "/files?name=endless.csv", iter(chunks)).status == 413
    assert uploads(app) == before


def test_an_upload_stays_in_the_temporary_folder_whatever_its_name(app):
    app.upload("../../../escaped.csv", SHEET)
    [kept] = app.folder.rglob("escaped.csv")
    assert kept.parents[1].name == "uploads"


def test_the_page_cannot_name_a_file_to_read(app, tmp_path):
    (private := tmp_path / "private.csv").write_bytes(SHEET)
    for use in ("file", "boundary", "recipe"):
        asked = {"job": "check", "files": {"file": "lansing", use: str(private)}}
        assert app.ask("POST", "/jobs", json.dumps(asked)).status == 404


def test_the_page_cannot_name_a_file_to_download(app):
    outcome = app.outcome("tidy", {"file": app.upload("beside.csv", SHEET)})
    folder = outcome["download"].removesuffix(".zip")
    [upload] = app.folder.rglob("beside.csv")
    outside = f"../../uploads/{upload.parent.name}/beside.csv"
    assert app.ask("GET", f"{folder}/tidy.csv").status == 200
    for name in (outside, outside.replace("/", "%2F"), upload.as_posix()):
        assert app.ask("GET", f"{folder}/{name}").status == 404
    assert app.ask("GET", "/static/../guard.py").status == 404


def test_neither_a_setting_nor_a_recipe_can_name_a_file(app, tmp_path):
    (private := tmp_path / "private.wkt").write_text(BOUNDARY)
    census = {"file": app.upload("census.csv", CENSUS)}

    def by_setting(name, value):
        return app.outcome("check", census, action={"do": "set", "name": name, "value": value})

    def by_recipe(name, value):
        text = f'format = 1\nkind = "census"\n[options]\n{name} = {json.dumps(value)}\n'
        files = census | {"recipe": app.upload("recipe.toml", text.encode())}
        return app.outcome("check", files, action={"do": "recipe"})

    for give in (by_setting, by_recipe):
        assert "77 41" in give("window", BOUNDARY)["recipe_text"]
        assert "WKT polygon" in give("window", str(private))["error"]
        assert "cannot name a file" in give("crs", f"+init={private}:1")["error"]
    invented_fix = {"do": "fix", "fix": json.dumps({"window": str(private)})}
    assert "77 41" not in app.outcome("check", census, action=invented_fix)["recipe_text"]
    assert app.outcome("plan", {}, window=str(private))["field"] == "window"


def test_a_form_passes_on_only_its_own_controls(app, tmp_path):
    sheet = {"file": app.upload("sheet.csv", SHEET)}
    assert "html" in app.outcome("answer", sheet, calibration=str(tmp_path / "absent.npz"))
    assert app.outcome("answer", sheet, wood_density=str(tmp_path))["field"] == "wood_density"


def test_an_upload_cannot_be_a_layer_that_names_another_file(app, tmp_path):
    (private := tmp_path / "private.csv").write_bytes(CENSUS.replace(b"oak", b"unseen"))
    layer = f"""SQLite format 3<OGRVRTDataSource><OGRVRTLayer name="private">
        <SrcDataSource>{private}</SrcDataSource><GeometryType>wkbPoint</GeometryType>
        <GeometryField encoding="PointFromColumns" x="x" y="y"/></OGRVRTLayer></OGRVRTDataSource>"""
    outcome = app.outcome("check", {"file": app.upload("trees.vrt", layer.encode())})
    assert not outcome["ready"]
    assert "unseen" not in json.dumps(outcome)


@posix_only
def test_from_a_port_in_use_to_ctrl_c_in_the_middle_of_a_run(tmp_path):
    (folder := tmp_path / "temporary").mkdir()
    (sheet := tmp_path / "mine.csv").write_bytes(SHEET)
    opened, browser = tmp_path / "opened.txt", tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > {shlex.quote(str(opened))}\n')
    browser.chmod(0o700)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        app = App(folder, sheet, "--port", port, environment={"BROWSER": str(browser)})
    with app:
        assert app.port != port

        # Other users can read the browser's command line, so its token serves only once.
        address = urlsplit(until(lambda: opened.exists() and opened.read_text().strip()))
        assert address.port == app.port
        assert app.token not in address.query
        assert b"Open mine.csv" in app.ask("GET", f"/?{address.query}", headers={}).body
        assert app.ask("GET", f"/?{address.query}", headers={}).status == 403

        app.upload("sheet.csv", SHEET)
        [own_folder] = folder.iterdir()
        assert own_folder.stat().st_mode & 0o077 == 0
        job = app.start("evaluate", {"file": "lansing"}, replicates="1000000")
        until(lambda: app.ask("GET", job).json().get("progress"))
        stalled = HTTPConnection("127.0.0.1", app.port)
        stalled.request("POST", "/files", headers=app.cookie | {"Content-Length": 10})
        workers = psutil.Process(app.process.pid).children(recursive=True)
        app.process.send_signal(signal.SIGINT)
        assert app.process.wait(PATIENCE) == 130
        stalled.close()
    assert workers
    assert psutil.wait_procs(workers, PATIENCE)[1] == []
    assert list(folder.iterdir()) == []
    assert sheet.read_bytes() == SHEET


def test_a_missing_file_is_refused_before_anything_starts(command, tmp_path):
    outcome = command("app", tmp_path / "absent.csv", "--no-browser", "--port", 0)
    assert outcome.status == 2
    assert "There is no file" in outcome.err


def test_the_other_commands_do_not_load_the_server():
    code = "import sys, stemmap.cli.app; print({'starlette', 'uvicorn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
