"""The process of one of jamin's own Prefect servers: its socket, and who is let in.

It takes its secret from the environment, and writes its port as one line on standard output.
"""

import base64
import hmac
import os
import socket
import sys
import threading
from collections.abc import Awaitable, Callable
from typing import Any

from jamin.flows.runtime.memory import collect_seldom, loading_libraries

HOST = "127.0.0.1"
SECRET_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"
App = Callable[[Any, Any, Any], Awaitable[None]]


def authorization(secret: str) -> str:
    return f"Basic {base64.b64encode(secret.encode()).decode()}"


def listen(wanted: int) -> socket.socket:
    """On the port wanted, or else on any. The socket is kept, so no other server can take it."""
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
    """Prefect checks the secret too, but on fewer routes, and its websockets take any origin."""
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


def _end_with_parent() -> None:
    # On Windows, a thread that waits on standard input can block the loading of libraries.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        # The pipe closes when the parent stops this server or dies, even by SIGKILL.
        os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _serve(wanted: int, schedules: bool) -> None:
    _end_with_parent()
    listener = listen(wanted)
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(2, 1)
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    os.environ["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = f"http://{HOST}:{port}"
    collect_seldom()
    with loading_libraries():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=not schedules, final=True)
    guard = guarded(app, os.environ[SECRET_VARIABLE], has_page=schedules)
    uvicorn.Server(uvicorn.Config(guard, log_level="error", lifespan="on")).run([listener])


if __name__ == "__main__":
    _serve(int(sys.argv[1]), "schedules" in sys.argv)
