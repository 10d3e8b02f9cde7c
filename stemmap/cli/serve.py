"""`stemmap app`."""

from typing import Annotated

from stemmap.cli.console import note, say
from stemmap.cli.flags import command_line
from stemmap.cli.options import argument, option, switch


def serve(
    file: Annotated[str | None, argument("[FILE]", "A field sheet or a census to open.")] = None,
    port: Annotated[int, option("--port", "N", "If it is in use, another is taken.")] = 8642,
    no_browser: Annotated[bool, switch("--no-browser", "Only print the address.")] = False,
) -> None:
    """Go from a spreadsheet to a report in your browser."""
    from stemmap.app import server

    def announce(address: str, taken: int) -> None:
        if port not in (0, taken):
            note(f"Port {port} is not free, so the app is on port {taken}.")
        say(f"stemmap is at {address}")
        note("Only this computer can open it. Keep this window open, and press Ctrl-C to stop.")

    server.serve(
        file, port=port, browser=not no_browser, announce=announce, command_line=command_line
    )
