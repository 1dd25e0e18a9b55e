"""The process of a workspace's Prefect server: its socket, who is let in, and how it ends.

It takes its secret from the environment, and writes its port as one line on standard output. It
opens its database only when a byte on standard input says that it is needed.
"""

import asyncio
import base64
import hmac
import os
import socket
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Any

from jamin.engine.tuning import collect_garbage_less_often, loading_libraries

HOST = "127.0.0.1"
SECRET_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"
FOR_SERVE = "for-serve"
STOP_SECONDS = 20
# The modules of `prefect.server.api` whose routes every run calls.
_ROUTES_OF_A_RUN = (
    "root", "admin", "csrf_token", "flows", "flow_runs", "events", "logs", "artifacts",
)  # fmt: skip
App = Callable[[Any, Any, Any], Awaitable[None]]
_is_needed, _is_serving = threading.Event(), threading.Event()


def authorization(secret: str) -> str:
    """Return the HTTP header's value that presents a secret."""
    return f"Basic {base64.b64encode(secret.encode()).decode()}"


def listen(wanted: int) -> socket.socket:
    """Open a socket on the port wanted, or else on any. It is kept, so no other server takes it."""
    listener = socket.socket()
    try:
        # On Windows, SO_REUSEADDR would let two servers share a port.
        if sys.platform == "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        # Connections inherit this. Without it, each small answer would wait some 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listener.bind((HOST, wanted))
        listener.listen()
    except OSError:
        listener.close()
        if not wanted:
            raise
        return listen(0)
    return listener


def guarded(app: App, secret: str, has_page: bool) -> App:
    """Wrap Prefect's app so that it answers only its own page, and callers who have the secret.

    Prefect checks the secret too, but on fewer routes, and its websockets take any origin.
    """
    expected = authorization(secret).encode()

    def refusal(scope: dict[str, Any]) -> tuple[int, bytes] | None:
        headers = dict(scope["headers"])
        # A foreign page can point its own name at this machine, and so pass for the same origin.
        host = headers.get(b"host", b"")
        is_local = host.partition(b":")[0] in (HOST.encode(), b"localhost")
        if not is_local or headers.get(b"origin") not in (None, b"http://" + host):
            return 403, b"Only this server's own page may call it."
        # A browser cannot put a header on a websocket: Prefect asks in the first message.
        if scope["type"] == "websocket":
            return None
        # The page loads, and checks the server's health, without the secret. Neither holds data.
        is_open = scope["path"] == "/api/health" or not scope["path"].startswith("/api")
        if has_page and scope["method"] == "GET" and is_open:
            return None
        if hmac.compare_digest(headers.get(b"authorization", b""), expected):
            return None
        return 401, b"This server needs its secret."

    async def guard(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan" or not (refused := refusal(scope)):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            headers = [(b"content-type", b"application/json")]
            await send({"type": "http.response.start", "status": refused[0], "headers": headers})
            await send({"type": "http.response.body", "body": b'{"detail": "%s"}' % refused[1]})

    return guard


def _parent_gone() -> threading.Event:
    """Return an event that is set when the parent stops this server or dies, even by SIGKILL.

    Either closes the pipe on standard input. The process then ends within `STOP_SECONDS`.
    """
    # On Windows, a thread that waits on standard input can block the loading of libraries.
    pipe, is_gone = os.dup(0), threading.Event()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        while os.read(pipe, 1):
            _is_needed.set()
        is_gone.set()
        # A server that has not begun to serve has nothing to record.
        if _is_serving.is_set():
            time.sleep(STOP_SECONDS)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    return is_gone


async def _serve_until(is_gone: threading.Event, server: Any, listener: socket.socket) -> None:
    """Serve until the parent is gone, and then let Prefect write the task runs that it has queued.

    Tasks report their states as events, which the server writes in batches.
    """
    from prefect.server.utilities.messaging.memory import Topic

    serving = asyncio.create_task(server.serve([listener]))
    while not (is_gone.is_set() or serving.done()):
        if server.started:
            _is_serving.set()
        await asyncio.wait([serving], timeout=0.05)
    # Prefect's shutdown writes the current batch, but not the events that still wait to join one.
    while any(reader._queue.qsize() for reader in Topic.by_name("events")._subscriptions):
        await asyncio.sleep(0.01)
    server.should_exit = True
    await serving


def _prefect_app(for_serve: bool) -> App:
    """Build Prefect's whole app, with the routes that every run calls in front.

    FastAPI prepares each group of routes when a request first gets as far as it. In Prefect's own
    order, the first request of a run would wait a second for all of them.
    """
    from prefect.server import api
    from prefect.server.api import server

    in_front = [getattr(api, name).router for name in _ROUTES_OF_A_RUN]
    in_order: Any = sorted(server.API_ROUTERS, key=lambda router: router not in in_front)
    server.API_ROUTERS = in_order
    return server.create_app(ephemeral=not for_serve)


def _main(wanted_port: int, for_serve: bool) -> None:
    is_gone = _parent_gone()
    listener = listen(wanted_port)
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(2, 1)
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    os.environ["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = f"http://{HOST}:{port}"
    collect_garbage_less_often()
    with loading_libraries():
        import uvicorn

        app = _prefect_app(for_serve)
    guard = guarded(app, os.environ[SECRET_VARIABLE], has_page=for_serve)
    config = uvicorn.Config(
        guard,
        log_level="error",
        lifespan="on",
        timeout_graceful_shutdown=2,
        ws_per_message_deflate=False,
    )
    _is_needed.wait()
    asyncio.run(_serve_until(is_gone, uvicorn.Server(config), listener))
    # All is written, and unloading the libraries would keep the command waiting.
    os._exit(0)


if __name__ == "__main__":
    _main(int(sys.argv[1]), FOR_SERVE in sys.argv)
