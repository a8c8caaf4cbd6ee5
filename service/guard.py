"""What every request must pass: Host, Origin, the token and the size of its body."""

import hashlib
import hmac
import ipaddress
import socket
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from enpv.errors import InputError
from service.refusals import refusal
from service.settings import MAX_REQUEST_BYTES, MAX_UPLOAD_BYTES, Settings, is_loopback

UPLOADS, SIGN_IN = "/api/v1/uploads", "/sign-in"
_COOKIE_SECONDS = 30 * 24 * 3600
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
# For pages that carry their own style and have no script.
STATIC_PAGE = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'self'"
)


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._token = app, settings.token or ""
        self._names = {
            name.lower() for name in (*settings.names, settings.host, socket.gethostname())
        }
        # A browser keeps this value in place of the token. Browsers share cookies among the ports
        # of one host, so the cookie's name includes the port.
        self._cookie_value = hmac.new(
            self._token.encode(), b"enpv sign-in", hashlib.sha256
        ).hexdigest()
        self._cookie_name = f"enpv-{settings.port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        if answer := self._from_elsewhere(request) or self._unknown_user(request):
            return await answer(scope, receive, send_with_headers)
        most = MAX_UPLOAD_BYTES if scope["path"] == UPLOADS else MAX_REQUEST_BYTES
        try:
            body = await _body_of(request, most)
        except ClientDisconnect:
            return None
        handler = self._app
        if body is None:
            message, fix = (
                f"it is over the limit of {most:,} bytes",
                "Check that it is the right file.",
            )
            handler = refusal(413, InputError.at("request", message, fix))
        elif self._is_signing_in(request):
            handler = self._sign_in(request, body)
        unread = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        return await handler(scope, receive_again, send_with_headers)

    def _from_elsewhere(self, request: Request) -> Response | None:
        """Refuses cross-site requests, and host names that are not ours, as in DNS rebinding."""
        headers = request.headers
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._knows(host):
            fix = "Use the address that it printed, or start it with --allow-host NAME."
            return refusal(403, InputError.at("Host", "this is not the server's name", fix))
        is_foreign = origin is not None and origin.lower() not in (
            f"http://{host}",
            f"https://{host}",
        )
        is_link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
        if is_foreign or (headers.get("sec-fetch-site", "").endswith("-site") and not is_link):
            message, fix = "the request comes from another site", "Use the server's own page."
            return refusal(403, InputError.at("Origin", message, fix))
        return None

    def _knows(self, host: str) -> bool:
        try:
            parts = urlsplit(f"//{host}")
            name, _ = parts.hostname or "", parts.port
        except ValueError:
            return False
        if parts.netloc != host or "@" in host:
            return False
        return is_loopback(name) or (
            bool(self._token) and (_is_address(name) or name in self._names)
        )

    def _is_signing_in(self, request: Request) -> bool:
        return bool(self._token) and (request.method, request.scope["path"]) == ("POST", SIGN_IN)

    def _unknown_user(self, request: Request) -> Response | None:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if (
            not self._token
            or self._is_signing_in(request)
            or (scheme.lower() == "bearer" and _same(given.strip(), self._token))
            or _same(request.cookies.get(self._cookie_name, ""), self._cookie_value)
        ):
            return None
        if (request.method, request.scope["path"]) == ("GET", "/"):
            return _sign_in_page("")
        fix = "Send the header `Authorization: Bearer TOKEN`, or open the page again to sign in."
        return refusal(401, InputError.at("the token", "it is missing or wrong", fix), _CHALLENGE)

    def _sign_in(self, request: Request, body: bytes) -> Response:
        given = parse_qs(body[:4096].decode(errors="replace")).get("token", [""])[0]
        if not _same(given.strip(), self._token):
            return _sign_in_page("That is not the token.")
        answer = RedirectResponse("/", 303)
        is_encrypted = request.headers.get("origin", "").startswith("https:")
        answer.set_cookie(
            self._cookie_name,
            self._cookie_value,
            _COOKIE_SECONDS,
            secure=is_encrypted,
            httponly=True,
        )
        return answer


def _sign_in_page(complaint: str) -> Response:
    page = Path(__file__).with_name("sign-in.html").read_text(encoding="utf-8")
    headers = _CHALLENGE | {"Content-Security-Policy": STATIC_PAGE}
    return HTMLResponse(page.replace("{complaint}", complaint), 401, headers)


async def _body_of(request: Request, most: int) -> bytes | None:
    """The request's body, or None as soon as it is known to be over `most` bytes."""
    if int(request.headers.get("content-length", 0)) > most:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most:
            return None
    return bytes(body)
