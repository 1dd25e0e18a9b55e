"""One Prefect server for the whole suite, which warms up while the libraries load.

Prefect reads its settings when it is first imported, so they are made on importing this module.
"""

import atexit
import os

from jamin.engine.server.choice import prepare_environment
from jamin.engine.server.launch import OwnServer
from tests.support.folder import SUITE_FOLDER

_home = SUITE_FOLDER / "prefect"
_home.mkdir(exist_ok=True)
# No test reads the profile of whoever runs the suite, which may name a real server.
os.environ["PREFECT_PROFILES_PATH"] = str(_home / "no-profiles.toml")
prepare_environment(_home)


class SuiteServer(OwnServer):
    """It is sent the tasks of some hundred runs, and need not store them: no test reads them here.

    tests/flows/test_history.py has a server that does.
    """

    def _environment(self, is_migrated):
        recorder = {"PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED": "false"}
        return super()._environment(is_migrated) | recorder


# Workers inherit the address and the secret.
if "PYTEST_XDIST_WORKER" not in os.environ:
    _server = SuiteServer(_home / "server")
    atexit.register(_server.stop)
    _server.open_history()
    os.environ["PREFECT_API_URL"] = _server.api_url
    os.environ["PREFECT_API_AUTH_STRING"] = _server.secret

API_URL = os.environ["PREFECT_API_URL"]
SECRET = os.environ["PREFECT_API_AUTH_STRING"]


def without_server(**settings):
    """The environment of a user who has no Prefect server and no profile."""
    kept = {name: text for name, text in os.environ.items() if "PREFECT" not in name}
    return kept | {"PREFECT_HOME": str(_home / "user")} | settings
