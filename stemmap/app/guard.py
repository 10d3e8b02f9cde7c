"""What keeps other users of the computer, and other web pages, out of the app."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_NO_TOKEN = "Open the whole address that stemmap printed when it started, with its token."
_FOREIGN = "stemmap answers only its own page, at the address that it printed."
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Passes on a request only if it has the token, and comes from the app's own page."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._port = port
        self._token = secrets.token_urlsafe(24)
        self._single_use: list[str] = []
        # Browsers share cookies among ports, and two apps may be running.
        self._cookie = f"stemmap-{port}"
        self._hosts = {f"{HOST}:{port}", f"localhost:{port}"}

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self._port}/?token={self._token}"

    def single_use_address(self) -> str:
        """For starting a browser, whose command line other users of the computer can read."""
        self._single_use.append(secrets.token_urlsafe(24))
        return f"http://{HOST}:{self._port}/?token={self._single_use[-1]}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await send({"type": "websocket.close"})
            return
        request = HTTPConnection(scope)
        if self._is_foreign(request):
            await PlainTextResponse(_FOREIGN, 403, _HEADERS)(scope, receive, send)
            return
        has_token = self._accepts(request.query_params.get("token", ""))
        if not (has_token or _same(request.cookies.get(self._cookie, ""), self._token)):
            await PlainTextResponse(_NO_TOKEN, 403, _HEADERS)(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if has_token:
                    cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Lax"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        await self._app(scope, receive, send_with_headers)

    def _is_foreign(self, request: HTTPConnection) -> bool:
        host = request.headers.get("host")
        own_origin = f"http://{host}"
        if host not in self._hosts or request.headers.get("origin", own_origin) != own_origin:
            return True
        # A picture or a frame on another page sends no Origin. Only a link to the app may do so.
        is_from_elsewhere = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        return is_from_elsewhere and request.headers.get("sec-fetch-dest") != "document"

    def _accepts(self, token: str) -> bool:
        for unused in self._single_use:
            if _same(token, unused):
                self._single_use.remove(unused)
                return True
        return _same(token, self._token)


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
