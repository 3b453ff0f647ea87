"""The page's server. It has a thread of its own and only reads the state, so capture never waits for it."""

from __future__ import annotations

import asyncio
import ipaddress
import logging
import os
import secrets
import socket
import threading
from importlib.resources import files
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from moonfix.errors import DeviceError

from .payload import state
from .state import PageState

FILES = {
    "index.html": "text/html",
    "page.css": "text/css",
    **dict.fromkeys(
        ("page.js", "canvas.js", "waterfall.js", "lissajous.js", "ellipse.js"), "text/javascript"
    ),
}
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
REST_S = 0.02  # between answers, so that however many browsers ask, capture keeps the interpreter
_LOG = logging.getLogger(__name__)
_LOG.addHandler(logging.NullHandler())  # a browser's malformed request is no news for the terminal


class PageServer:
    """Port 0 takes a free port, which `port` and `url` then give."""

    def __init__(self, page_state: PageState, port: int, host: str = "127.0.0.1") -> None:
        listener = _listen(host, port)
        address, self.port = listener.getsockname()[:2]
        self._page_state, self._run = page_state, secrets.token_hex(4)
        self.was_asked = False  # by a page, for the state
        bound = ipaddress.ip_address(address)
        self._loopback = bound.is_loopback
        self._names = {"localhost", host.lower()}
        if not self._loopback:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own.partition('.')[0]}.local"}
        shown = "localhost" if bound.is_unspecified else f"[{host}]" if ":" in host else host
        self.url = f"http://{shown}:{self.port}/"

        application = web.Application(middlewares=[self._guard])
        application.router.add_get("/state", self._state)
        application.router.add_get("/{name:.*}", self._file)
        self._runner = web.AppRunner(application, access_log=None, logger=_LOG, shutdown_timeout=0.2)
        self._turn = asyncio.Lock()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="live page", daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._open(listener), self._loop).result()

    def close(self) -> None:
        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def __enter__(self) -> PageServer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def _open(self, listener: socket.socket) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, listener).start()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not is_ours(request.headers.get("Host", ""), self._names, self._loopback):
            raise web.HTTPForbidden(text="This page is not served under that name; open it by its address.")
        response = await handler(request)
        response.headers.update(HEADERS)
        return response

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in FILES:
            raise web.HTTPNotFound
        content = files(__package__).joinpath("static", name).read_bytes()
        return web.Response(body=content, content_type=FILES[name], charset="utf-8")

    async def _state(self, request: web.Request) -> web.Response:
        """A page says which run it has been showing and how far, and is sent the rest."""
        try:
            after_s = float(request.query.get("after", "-inf"))
        except ValueError:
            raise web.HTTPBadRequest(text="after is a number of seconds.") from None
        self.was_asked = True
        async with self._turn:
            await asyncio.sleep(REST_S)
            snapshot = self._page_state.snapshot
            run = f"{self._run}-{snapshot.source_run}"
            after_s = after_s if request.query.get("run") == run else float("-inf")
            return web.json_response({"run": run, **state(snapshot, self._page_state.note, after_s)})


def is_ours(host_header: str, names: set[str], loopback: bool) -> bool:
    """A web site can point a name of its own at this machine, and so read the position; not an address."""
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
        return name in names or ipaddress.ip_address(name).is_loopback or not loopback
    except ValueError:
        return False


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:  # the latter for a name that cannot be encoded
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number and number > 0 else "unknown address"
        raise DeviceError(
            f"Cannot serve the page on {host}:{port} ({cause}); give another port or --bind address, "
            "or --serve 0 for any free port."
        ) from error
