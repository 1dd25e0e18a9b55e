"""A workspace's one Prefect history: runs made by hand, as `jamin serve` then shows them.

A server takes ten seconds to start, so the commands run once, and the tests read what they left.
"""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from graphlib import TopologicalSorter

import httpx
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from jamin.flows.graph.diagram import stage_sources
from tests.support.commands import Jamin
from tests.support.doors import check_doors
from tests.support.server import without_server
from tests.support.serving import made_once, rows, started
from tests.support.stages import QUICK
from tests.support.systems import small_system
from tests.support.waiting import eventually, has_ended

# Above this, Prefect's page opens with every arrow hidden (its disableEdgesThreshold).
MOST_ARROWS_SHOWN = 500
STEPS = ["take_in_files", "store_inputs", "store_results", "commit", "publish"]
# These run only where a file has been saved again, and here none has.
OF_VERSIONS = {"tables_in_force", "year_in_force"}


def check_page(address, secret, chromium, run):
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.goto(address)
        page.locator("input[type=password]").fill(secret)
        page.keyboard.press("Enter")
        expect(page.get_by_role("link", name="Deployments")).to_be_visible(timeout=60_000)
        page.goto(f"{address}/v2/runs")
        expect(page.get_by_text(run).first).to_be_visible(timeout=60_000)
        expect(page.get_by_role("dialog")).to_have_count(0)
        assert not page.get_by_text("Can't connect").count()


def check_secret(address, secret_file):
    check_doors(address, secret := secret_file.read_text())
    password = secret.partition(":")[2]
    assert secret_file.stat().st_mode & 0o777 == 0o600
    settings = httpx.get(f"{address}/ui-settings")
    assert (settings.json()["auth"], password in settings.text) == ("BASIC", False)
    others = [child for child in psutil.Process().children(True) if not has_ended(child)]
    assert password not in str([child.cmdline() for child in others])
    assert password not in secret_file.with_name("server.log").read_text()


def run_and_serve(folder, chromium):
    """Run by hand, kill a run, start `jamin serve`, run again, and kill another."""
    jamin, seen = Jamin(folder / "Data%20LPS"), {}
    jamin.write("jamin.toml", f'{QUICK}operations.schedule = "0 0 29 2 *"')
    jamin.bring(small_system() | {"scan.txt": b""})
    prefect = jamin.write(".jamin/prefect-serve/prefect.db", b"half made" * 1000).parent
    with closing(sqlite3.connect(users_database := folder / "users.db")) as database:
        database.execute("CREATE TABLE mine (note)")
    before, url = users_database.read_bytes(), f"sqlite+aiosqlite:///{users_database}"
    env = without_server(
        PREFECT_API_DATABASE_CONNECTION_URL=url,
        PREFECT_SERVER_DATABASE_CONNECTION_URL=url,
        PREFECT_RUNNER_POLL_FREQUENCY="1",
    )

    def by_hand():
        with started(jamin, "run", env=env) as run:
            return run.ended()

    def killed():
        with started(jamin, "run", env=env) as run:
            run.until("Scoring")
            children = run.children()
            run.kill()
            run.wait()
        eventually(lambda: all(map(has_ended, children)))
        return len(children)

    seen["first"] = by_hand()
    seen["servers_of_killed_run"] = killed()
    # As with a run of an earlier release, which left no note.
    shutil.rmtree(prefect / "running")
    with started(jamin, "serve", env=env) as serve:
        address = serve.until("Open").split()[1]
        serve.until("Ctrl-C")
        secret = (prefect / "secret").read_text()

        def found(kind, run=None):
            return rows(f"{address}/api", secret, kind, run and run["id"])

        def finished_runs(count):
            runs = [run for run in found("flow_runs") if not run["deployment_id"]]
            for run in runs:
                run |= {kind: found(kind, run) for kind in ("task_runs", "logs", "artifacts")}
            states = {row["state_type"] for run in runs for row in (run, *run["task_runs"])}
            is_over = len(runs) == count and states <= {"COMPLETED", "CRASHED"}
            return is_over and sorted(runs, key=lambda run: run["created"])

        seen["at_start"] = finished_runs(2)
        seen["second"] = by_hand()
        seen["servers_of_killed_run_under_serve"] = killed()
        seen["runs"] = eventually(lambda: finished_runs(4))
        graph = f"{address}/api/flow_runs/{seen['runs'][0]['id']}/graph-v2"
        seen["graph"] = httpx.get(graph, auth=tuple(secret.split(":"))).json()
        check_secret(address, prefect / "secret")
        check_page(address, secret, chromium, seen["runs"][0]["name"])
        serve.terminate()
        seen["serve"] = serve.ended()
    return seen | {
        "left": sorted(path.name for path in prefect.iterdir()),
        "is_users_database_the_same": users_database.read_bytes() == before,
        "invoices": len(jamin.table("invoices")),
        "deposits": str(jamin.table("statements")["customer_deposits_idr"][0]),
    }


@pytest.fixture
def seen(chromium):
    return made_once("history", lambda folder: run_and_serve(folder, chromium))


def name_of(task):
    return task["name"].split()[0]


def test_serve_shows_every_stage_and_step_of_a_run_made_by_hand_as_a_task(seen):
    tasks = seen["at_start"][0]["task_runs"]
    counts = re.search(r"computed (\d+) stages, and reused (\d+)", seen["first"][1]).groups()
    assert len(tasks) == sum(map(int, counts)) + len(STEPS)
    assert set(map(name_of, tasks)) == {*stage_sources(), *STEPS} - OF_VERSIONS
    assert {task["state_type"] for task in tasks} == {"COMPLETED"}


def test_its_edges_are_those_of_the_graph_from_taking_files_in_to_publishing(seen):
    tasks = seen["at_start"][0]["task_runs"]
    name = {task["id"]: name_of(task) for task in tasks}
    before = {
        task["id"]: {edge["id"] for edges in task["task_inputs"].values() for edge in edges}
        for task in tasks
    }
    ancestors = {}
    for task in TopologicalSorter(before).static_order():
        farther = set().union(*(ancestors[source] for source in before[task]))
        assert not before[task] & farther, "a longer path already joins these tasks"
        ancestors[task] = before[task] | farther

    def stage_pairs(sources):
        pairs = {(name[source], name[task]) for task in sources for source in sources[task]}
        # A year's stage also takes from its own result for the year before.
        return {pair for pair in pairs if pair[0] != pair[1] and not set(pair) & set(STEPS)}

    wired = {(source, stage) for stage, sources in stage_sources().items() for source in sources}
    wired = {pair for pair in wired if not set(pair) & OF_VERSIONS}
    assert stage_pairs(before) <= wired <= stage_pairs(ancestors)
    assert [name[task] for task in before if not before[task]] == ["take_in_files"]
    steps = {name[task]: task for task in before if name[task] in STEPS}
    assert before[steps["publish"]] == {steps["commit"]}
    committed = {name[task] for task in ancestors[steps["commit"]]}
    assert committed == set(name.values()) - {"commit", "publish"}
    drawn = dict(seen["graph"]["nodes"])
    assert {task: {edge["id"] for edge in drawn[task]["parents"]} for task in drawn} == before
    assert sum(len(node["children"]) for node in drawn.values()) <= MOST_ARROWS_SHOWN


def test_it_has_its_logs_and_summary_but_no_banks_figures(seen):
    run = seen["at_start"][0]
    logs = {(log["level"], log["message"]) for log in run["logs"]}
    assert (20, "Storing and publishing the results.") in logs
    assert any(message.startswith("Reading files: ") for _, message in logs)
    assert any(level == 30 and "scan.txt" in message for level, message in logs)
    (summary,) = run["artifacts"]
    assert "The provision is" in summary["data"]
    assert seen["deposits"] not in json.dumps(run)
    assert "INFO" not in seen["first"][1]


def test_a_command_uses_the_server_that_is_running_and_its_stages_show_as_cached(seen):
    status, said = seen["second"]
    assert (status, "Using the workspace's Prefect server" in said) == (3, True)
    assert seen["servers_of_killed_run_under_serve"] == 0
    computed = {name_of(t) for t in seen["runs"][2]["task_runs"] if t["state_name"] != "Cached"}
    assert set(STEPS) <= computed <= {*STEPS, "read_files"}


def test_a_killed_run_leaves_no_server_and_does_not_stay_running(seen):
    assert seen["servers_of_killed_run"] == 1
    assert [run["state_name"] for run in seen["at_start"]] == ["Completed", "Crashed"]
    assert [run["state_name"] for run in seen["runs"]] == ["Completed", "Crashed"] * 2


def test_the_database_named_in_the_users_environment_is_left_alone(seen):
    assert seen["is_users_database_the_same"]


def test_a_workspace_with_a_percent_sign_in_its_name_runs(seen):
    assert (seen["first"][0], seen["invoices"] > 0) == (3, True), seen["first"][1]


def test_a_damaged_history_is_set_aside(seen):
    assert "history of runs could not be opened" in seen["first"][1]
    assert len([name for name in seen["left"] if name.startswith("damaged-")]) == 1


def test_serve_stops_cleanly_and_takes_its_secret_away(seen):
    status, said = seen["serve"]
    assert (status, "Traceback" in said) == (0, False), said
    assert not {"secret", "address"} & set(seen["left"])
