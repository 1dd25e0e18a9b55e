"""One Prefect server for the whole suite, which warms up while the libraries load.

Prefect reads its settings when it is first imported, so they are made on importing this module.
"""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from jamin.flows.runtime.server import UNWATCHED, Server, prepare_environment

_home = Path(tempfile.mkdtemp(prefix="jamin-tests-"))
atexit.register(shutil.rmtree, _home, ignore_errors=True)
prepare_environment(_home)

# Workers inherit the address and the secret.
if "PYTEST_XDIST_WORKER" not in os.environ:
    _server = Server(_home / "server")
    atexit.register(_server.stop)
    os.environ["PREFECT_API_URL"] = _server.api_url
    os.environ["PREFECT_API_AUTH_STRING"] = _server.secret

# The suite's server is a temporary one too. tests/flows/test_graph.py has one that is watched.
os.environ[UNWATCHED] = "1"
API_URL = os.environ["PREFECT_API_URL"]
SECRET = os.environ["PREFECT_API_AUTH_STRING"]
