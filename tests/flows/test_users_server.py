"""The server that a user's Prefect profile names, and what happens when it goes away."""

import pytest

from tests.support.commands import Jamin
from tests.support.server import API_URL, SECRET, without_server
from tests.support.serving import Relay, made_once, started
from tests.support.stages import QUICK
from tests.support.systems import registry, statements

PROFILE = """
active = "office"
[profiles.office]
PREFECT_API_URL = "{}"
PREFECT_API_AUTH_STRING = "{}"
PREFECT_RUNNER_POLL_FREQUENCY = 1
"""


def lose_the_server(folder):
    """Take the server away from a `jamin run` and a `jamin serve`, which wait for it together."""
    running, serving, relay = Jamin(folder / "running"), Jamin(folder / "serving"), Relay(API_URL)
    for jamin in (running, serving):
        jamin.write("jamin.toml", f'{QUICK}operations.schedule = "0 0 29 2 *"')
        jamin.bring({"banks.csv": registry(), "a.csv": statements("2023Q4")})
    home = (
        Jamin(folder / "home").write("profiles.toml", PROFILE.format(relay.api_url, SECRET)).parent
    )
    env = without_server(PREFECT_HOME=str(home))
    with started(serving, "serve", env=env) as serve, started(running, "run", env=env) as run:
        serve.until("Ctrl-C")
        run.until("Found")
        relay.go_away()
        ended = {"run": run.ended(90), "serve": serve.ended(90)}
    return ended | {
        "url": relay.api_url,
        "invoices": len(running.table("invoices")),
        "databases": [str(path) for path in folder.rglob("prefect.db")],
        "in_home": [path.name for path in home.iterdir()],
    }


@pytest.fixture
def seen(prefect_server):
    return made_once("users-server", lose_the_server)


def test_the_profiles_server_is_used_and_nothing_is_written_beside_the_profile(seen):
    for _, said in (seen["run"], seen["serve"]):
        assert f"Using your Prefect server, at {seen['url']}" in said
    assert (seen["databases"], seen["in_home"]) == ([], ["profiles.toml"])


def test_a_run_that_loses_the_server_publishes_says_so_and_ends(seen):
    status, said = seen["run"]
    assert (status, seen["invoices"]) == (0, 5), said
    assert "server stopped answering" in said
    assert "The run assessed 5 banks" in said
    assert "Traceback" not in said


def test_serve_that_loses_the_server_ends_with_one_message(seen):
    status, said = seen["serve"]
    assert status == 1
    assert said.partition("Ctrl-C to stop.\n")[2] == (
        f"jamin: Prefect's server at {seen['url']} has stopped answering. Start it again, and then "
        "run this command again.\n"
    )
