"""Listening on a port."""

import os
import socket
import sys
from contextlib import suppress
from dataclasses import replace

import uvicorn

from enpv.errors import InputError
from service.app import new_app
from service.settings import Settings

_GRACE_SECONDS = 3
# Longer than clients keep an idle connection, so that none sends a request just as it is closed.
_IDLE_SECONDS = 75


def run_server(settings: Settings) -> None:
    host, is_v6 = settings.host, ":" in settings.host
    try:
        listener = socket.create_server(
            (host, settings.port), family=socket.AF_INET6 if is_v6 else socket.AF_INET
        )
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number) if number > 0 else "no such address"
        raise InputError.at(
            f"{host}, port {settings.port}",
            f"cannot listen here ({reason})",
            "Choose another --port or --host.",
        ) from None
    with listener, suppress(KeyboardInterrupt):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listener.getsockname()[1]
        app = new_app(replace(settings, port=port))
        shown = f"[{host}]" if is_v6 else host
        if host in ("0.0.0.0", "::"):
            shown = socket.gethostname()
        with suppress(OSError):  # the log may be on a full disk
            where = f"enpv is at http://{shown}:{port}/ with its data in {settings.data}."
            print(where, "Ctrl-C stops it.", file=sys.stderr, flush=True)
        config = uvicorn.Config(
            app,
            log_level="warning",
            ws="none",
            proxy_headers=False,
            timeout_keep_alive=_IDLE_SECONDS,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        uvicorn.Server(config).run([listener])
