"""Starting the app, and leaving nothing behind when it ends."""

import os
import signal
import socket
import threading
import time
import webbrowser
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from stemmap.app.files import Files
from stemmap.app.guard import HOST, Guard
from stemmap.app.jobs import Jobs
from stemmap.app.routes import CommandLine, Routes
from stemmap.base.errors import StemmapError

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def serve(
    file: str | None,
    *,
    port: int,
    browser: bool,
    announce: Callable[[str, int], None],
    command_line: CommandLine,
) -> None:
    """Serve until interrupted. `announce` is given the address, and the port that was free."""
    with TemporaryDirectory(prefix="stemmap-app-", ignore_cleanup_errors=True) as folder:
        files = Files(Path(folder), file)
        _stop_on_signals()
        with _listen(port) as listener, closing(Jobs(Path(folder))) as jobs:
            port = listener.getsockname()[1]
            guard = Guard(Routes(files, jobs, command_line).application(), port)
            config = uvicorn.Config(
                guard, lifespan="off", ws="none", proxy_headers=False, log_level="error"
            )
            server = uvicorn.Server(config)
            # On a thread, so that Ctrl-C comes straight here and waits for no request.
            thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
            thread.start()
            try:
                announce(guard.address, port)
                if browser:
                    _open_browser(guard.single_use_address())
                while thread.is_alive():
                    time.sleep(0.2)
            finally:
                server.should_exit = server.force_exit = True
                thread.join(0.5)


def _stop_on_signals() -> None:
    """Closing the terminal then tidies up as Ctrl-C does."""
    for name in _STOP_SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)


def _listen(port: int) -> socket.socket:
    """On this port if it is free, and else on any."""
    if not 0 <= port <= 65535:
        raise StemmapError(f"A port is a number from 0 to 65535, not {port}.")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        if port == 0:
            raise StemmapError(f"The app cannot listen on {HOST}: {error.strerror}.") from None
        return _listen(0)
    # Connections inherit this. Without it each small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _open_browser(address: str) -> None:
    # With no desktop, Python would start a text browser, which would take over the terminal.
    os.environ.pop("TERM", None)
    threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
