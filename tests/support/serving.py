"""jamin's commands as processes of their own, and a server that can go away."""

import json
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
from filelock import FileLock

from tests.support.folder import SUITE_FOLDER

PATIENCE_SECONDS = 180


@contextmanager
def after(seconds, stop):
    """Call `stop` if the block takes longer."""
    timer = threading.Timer(seconds, stop)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


class Command(psutil.Popen):
    """A running command. Its output and its errors are read together."""

    def __init__(self, jamin, *arguments, env):
        command = [sys.executable, "-m", "jamin", "--workspace", jamin.root, *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        super().__init__(command, env=env, encoding="utf-8", **pipes)
        self.lines = []

    def until(self, *texts):
        """Read up to the next line that has one of the texts, and return it."""
        with after(PATIENCE_SECONDS, self.terminate):
            for line in self.stdout:
                self.lines.append(line)
                if any(text in line for text in texts):
                    return line.strip()
        pytest.fail(f"the command never said {texts}:\n{''.join(self.lines)}")

    def ended(self, seconds=PATIENCE_SECONDS):
        """The exit status, and all that it printed. It fails if the command hangs."""
        with after(seconds, self.kill):
            self.lines += self.stdout
            status = self.wait()
        assert status != -signal.SIGKILL, f"it hung:\n{''.join(self.lines)}"
        return status, "".join(self.lines)


@contextmanager
def started(jamin, *arguments, env):
    """The command is stopped at the end of the block, if it still runs."""
    with Command(jamin, *arguments, env=env) as command:
        try:
            yield command
        finally:
            if command.poll() is None:
                command.terminate()
                command.ended()


def rows(api_url, secret, kind, run_id=None):
    """A server's flow runs; or the task_runs, logs or artifacts of one."""
    where = {kind: {"flow_run_id": {"any_": [str(run_id)]}}} if run_id else {}
    auth = tuple(secret.split(":"))
    answer = httpx.post(f"{api_url}/{kind}/filter", json=where, auth=auth, timeout=60)
    return answer.raise_for_status().json()


def made_once(name, make):
    """What `make(path)` returns, as JSON, from whichever of the suite's workers comes first."""
    with FileLock(SUITE_FOLDER / f"{name}.lock"):
        if not (kept := SUITE_FOLDER / f"{name}.json").exists():
            kept.write_text(json.dumps(make(SUITE_FOLDER / name)))
    return json.loads(kept.read_text())


class Relay:
    """Passes connections on to the suite's server, and so stands for one that can go away."""

    def __init__(self, api_url):
        self._target = "127.0.0.1", urlsplit(api_url).port
        self._is_passing = threading.Event()
        self._is_passing.set()
        self._sockets = [listener := socket.create_server(("127.0.0.1", 0))]
        self.api_url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        threading.Thread(target=self._accept, args=[listener], daemon=True).start()

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                pair = listener.accept()[0], socket.create_connection(self._target)
                self._sockets += pair
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                self._is_passing.wait()
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def freeze(self):
        """Take requests, and never answer them."""
        self._is_passing.clear()

    def go_away(self):
        self._is_passing.set()
        for end in self._sockets:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()
