"""The server that a user's Prefect profile names, and what happens when it goes away."""

from contextlib import ExitStack
from uuid import uuid4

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
    """Take a server away from a run and from `jamin serve`, and freeze another run's."""
    gone, frozen, commands = Relay(API_URL), Relay(API_URL), {}
    cases = {"serve": ("serve", gone), "run": ("run", gone), "frozen run": ("run", frozen)}
    with ExitStack() as stack:
        stack.callback(frozen.go_away)
        for name, (command, relay) in cases.items():
            jamin = Jamin(folder / name)
            jamin.write("jamin.toml", f'{QUICK}operations.schedule = "0 0 29 2 *"')
            jamin.bring({"banks.csv": registry(), "a.csv": statements("2023Q4")})
            # As a run that was killed earlier leaves it. `serve` must not call that run under way.
            jamin.write(f".jamin/prefect-serve/running/{uuid4()}.run", "")
            home = jamin.write("home/profiles.toml", PROFILE.format(relay.api_url, SECRET)).parent
            env = without_server(PREFECT_HOME=str(home))
            commands[name] = stack.enter_context(started(jamin, command, env=env))
            commands[name].until("Ctrl-C", "Found")
            if command == "run":
                (relay.go_away if relay is gone else relay.freeze)()
        ended = {name: command.ended(120) for name, command in commands.items()}
    return ended | {
        "url": gone.api_url,
        "databases": [str(path) for path in folder.rglob("prefect.db")],
        "in_homes": sorted({path.name for path in folder.glob("*/home/*")}),
        "invoices": {
            name: len(Jamin(folder / name).table("invoices")) for name in cases if "run" in name
        },
    }


@pytest.fixture
def seen(prefect_server):
    return made_once("users-server", lose_the_server)


def test_the_profiles_server_is_used_and_nothing_is_written_beside_the_profile(seen):
    for _, said in (seen["run"], seen["serve"]):
        assert f"Using your Prefect server, at {seen['url']}" in said
    assert (seen["databases"], seen["in_homes"]) == ([], ["profiles.toml"])


@pytest.mark.parametrize("case", ["run", "frozen run"])
def test_a_run_that_loses_the_server_publishes_says_so_and_ends(seen, case):
    status, said = seen[case]
    assert (status, seen["invoices"][case]) == (0, 5), said
    assert "\nwarning: Prefect's server stopped answering" in said
    assert "The run assessed 5 banks" in said
    assert "Traceback" not in said


def test_serve_that_loses_the_server_ends_with_one_message(seen):
    status, said = seen["serve"]
    assert status == 1
    assert said.partition("Ctrl-C to stop.\n")[2] == (
        f"jamin: Prefect's server at {seen['url']} has stopped answering. Start it again, and then "
        "run this command again.\n"
    )
