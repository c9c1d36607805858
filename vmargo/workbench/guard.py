"""Lets a request or a socket through only if it has the token, and comes from this server's own pages.

The printed link carries the token as a query, and leads to pages that all have it as the first part of their path.
A cookie would not do, since a browser sends it to every other port of this machine too.
"""

from __future__ import annotations

import hmac
from urllib.parse import parse_qs

from starlette.datastructures import MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_HEADERS = {"content-security-policy": _POLICY, "referrer-policy": "no-referrer", "x-content-type-options": "nosniff"}
_REFUSAL = "Open the link that `vmargo serve` printed. Abra el enlace que imprimió `vmargo serve`."


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self.app, self._token = app, token
        self._hosts = [f"{name}:{port}".removesuffix(":80").encode() for name in ("127.0.0.1", "localhost")]

    def _is_token(self, text: str) -> bool:
        return hmac.compare_digest(text.encode(errors="replace"), self._token.encode())

    def _is_local(self, scope: Scope) -> bool:
        hosts, origins = ([value for name, value in scope["headers"] if name == key] for key in (b"host", b"origin"))
        return len(hosts) == 1 and hosts[0] in self._hosts and all(each == b"http://" + hosts[0] for each in origins)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        scope["headers"] = [(name, value) for name, value in scope["headers"] if not name.startswith(b"x-forwarded-")]
        asked = parse_qs(scope["query_string"].decode("latin-1")).get("token", [""])[0]
        answer: ASGIApp = PlainTextResponse(_REFUSAL, 403) if scope["type"] == "http" else WebSocketClose(1008)
        if self._is_local(scope):
            if self._is_token(scope["path"].removeprefix("/").partition("/")[0]):
                answer = self.app
            elif scope["type"] == "http" and self._is_token(asked):
                answer = RedirectResponse(f"/{self._token}/")
        await answer(scope, receive, send_with_headers)
