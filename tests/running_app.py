"""`stemmap app` as a process of the tests' own, and its page as a user works it."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import zipfile
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

PATIENCE = 180


def until(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


class Reply(NamedTuple):
    status: int
    headers: object
    body: bytes

    def json(self):
        assert self.status == 200, self.body
        return json.loads(self.body)


class App:
    def __init__(self, folder, *arguments, environment=None):
        """Its temporary files go under `folder`."""
        self.folder = Path(folder).resolve()
        self.process = subprocess.Popen(
            [sys.executable, "-m", "stemmap", "app", *map(str, arguments)],
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=os.environ | {"TMPDIR": str(self.folder)} | (environment or {}),
        )
        said = self.process.stdout.readline()
        self.address, port, self.token = re.search(
            r"(http://.*:(\d+)/\?token=(\S+))", said
        ).groups()
        self.port = int(port)
        self.cookie = {"Cookie": f"stemmap-{self.port}={self.token}"}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGTERM)
        self.process.communicate(timeout=PATIENCE)

    def ask(self, method, path, body=None, headers=None):
        """With the cookie, unless other headers are given."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request(method, path, body, self.cookie if headers is None else headers)
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def upload(self, name, content):
        return self.ask("POST", f"/files?name={quote(name)}", content).json()["key"]

    def start(self, job, files, recipe="", **form):
        asked = {"job": job, "files": files, "recipe": recipe, "form": form}
        return "/jobs/" + self.ask("POST", "/jobs", json.dumps(asked)).json()["key"]

    def outcome(self, job, files, recipe="", **form):
        address = self.start(job, files, recipe, **form)
        return until(lambda: self.ask("GET", address).json().get("outcome"))


class Page:
    def __init__(self, browser, app, downloads):
        self.browser, self.downloads = browser, Path(downloads)
        browser.switch_to.new_window("tab")
        self.handle = browser.current_window_handle
        browser.set_window_size(1280, 800)
        behaviour = {"behavior": "allow", "downloadPath": str(downloads)}
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
        browser.get(app.address)
        self.find("#file")

    def all(self, selector, text=""):
        script = """return [...document.querySelectorAll(arguments[0])].filter(
            (element) => element.checkVisibility({visibilityProperty: true})
                && element.textContent.includes(arguments[1]))"""
        return self.browser.execute_script(script, selector, text)

    def find(self, selector, text=""):
        try:
            return until(lambda: self.all(selector, text))[0]
        except AssertionError:
            shown = self.all("body")[0].text[:3000]
            raise AssertionError(f"no {selector} with {text!r} in:\n{shown}") from None

    def settle(self):
        self.find("body:not([aria-busy])")

    def click(self, selector, text=""):
        self.find(f":is({selector}):not(:disabled)", text).click()
        self.settle()

    def type(self, selector, text):
        control = self.find(selector)
        self.browser.execute_script("arguments[0].select()", control)
        control.send_keys(f"\b{text}\t")
        self.settle()

    def choose(self, selector, value):
        self.find(selector).find_element("css selector", f'[value="{value}"]').click()
        self.settle()

    def unfold(self, summary):
        self.click("details:not([open]) > summary", summary)

    def open(self, path):
        self.find("#upload").send_keys(str(path))
        self.find("#file-name", Path(path).name)
        self.settle()

    def download(self, label, name):
        path = self.downloads / name
        path.unlink(missing_ok=True)
        self.click(".button, button", label)
        until(lambda: path.exists() and path.stat().st_size)
        return path

    def download_folder(self, label="Report and tables"):
        with zipfile.ZipFile(self.download(label, "results.zip")) as archive:
            archive.extractall(self.downloads / "from-app")
        return self.downloads / "from-app"
