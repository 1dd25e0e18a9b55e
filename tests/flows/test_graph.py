"""What a user's own Prefect server is shown of a run."""

import json
import os
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import httpx
import psutil
from playwright.sync_api import expect, sync_playwright

from jamin.engine.server.launch import UNWATCHED, Server
from jamin.flows.graph.diagram import diagram, stage_sources
from tests.support.doors import check_doors
from tests.support.stages import QUICK
from tests.support.systems import small_system
from tests.support.waiting import eventually, has_ended

# Above this, Prefect's page opens with every arrow hidden (its disableEdgesThreshold).
MOST_ARROWS_SHOWN = 500


def test_the_diagram_in_the_docs_is_the_graph():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert f"```mermaid\n{diagram()}\n```" in page, "paste python -m jamin.flows.graph.diagram"


def check_page(server, chromium, run):
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.goto(server.address)
        page.locator("input[type=password]").fill(server.secret_file.read_text())
        page.keyboard.press("Enter")
        expect(page.get_by_role("link", name="Deployments")).to_be_visible(timeout=60_000)
        page.goto(f"{server.address}/v2/runs")
        expect(page.get_by_text(run).first).to_be_visible(timeout=60_000)
        expect(page.get_by_role("dialog")).to_have_count(0)
        assert page.request.get(f"{server.api_url}/health").ok
        assert not page.get_by_text("Can't connect").count()


# One test, since each server of this kind takes ten seconds to start.
def test_a_server_shows_its_owner_alone_edges_cached_tasks_logs_and_the_summary(
    jamin, tmp_path, chromium
):
    server = Server(tmp_path / "server", schedules=True)
    auth = tuple(server.secret.split(":"))
    jamin.write("jamin.toml", QUICK)
    jamin.bring(small_system() | {"scan.txt": b""})
    environment = {
        name: text
        for name, text in os.environ.items()
        if "PREFECT" not in name and name != UNWATCHED
    }
    command = [sys.executable, "-m", "jamin", "--workspace", jamin.root, "run"]

    def found(kind, run=None):
        of_run = {"flow_run_id": {"any_": [run]}}
        where = {"flow_runs": {"id": {"any_": [run]}}} if kind == "task_runs" else {kind: of_run}
        url = f"{server.api_url}/{kind}/filter"
        return httpx.post(url, json=where if run else {}, auth=auth).json()

    def tasks(run):
        stages = {task["id"]: task for task in found("task_runs", run)}
        is_final = all(task["state_type"] == "COMPLETED" for task in stages.values())
        return is_final and len(stages) == count and stages

    try:
        server.wait()
        check_doors(server.address, server.secret)
        assert server.secret_file.stat().st_mode & 0o777 == 0o600
        settings = httpx.get(f"{server.address}/ui-settings")
        assert (settings.json()["auth"], auth[1] in settings.text) == ("BASIC", False)
        assert auth[1] not in str(
            [child.cmdline() for child in psutil.Process().children() if not has_ended(child)]
        )
        for _ in range(2):
            ran = subprocess.run(
                command,
                env=environment
                | {"PREFECT_API_URL": server.api_url, "PREFECT_API_AUTH_STRING": server.secret},
                capture_output=True,
                text=True,
            )
            assert (ran.returncode, "INFO" in ran.stderr) == (3, False), ran.stderr
        (counts,) = (line.split() for line in ran.stdout.splitlines() if "Stages" in line)
        count = int(counts[1]) + int(counts[3])
        first, second = (
            run["id"] for run in sorted(found("flow_runs"), key=lambda run: run["created"])
        )
        stages, again = eventually(lambda: tasks(first)), eventually(lambda: tasks(second))
        logs, (summary,) = found("logs", first), found("artifacts", first)
        drawn = httpx.get(f"{server.api_url}/flow_runs/{first}/graph-v2", auth=auth).json()
        check_page(server, chromium, found("flow_runs")[0]["name"])
    finally:
        server.stop()
    assert not server.secret_file.exists()
    assert auth[1] not in (tmp_path / "server" / "server.log").read_text() + ran.stderr

    before = {
        task["id"]: {edge["id"] for edges in task["task_inputs"].values() for edge in edges}
        for task in stages.values()
    }
    name = {task_id: task["name"].split()[0] for task_id, task in stages.items()}
    ancestors = {}
    for task in TopologicalSorter(before).static_order():
        farther = set().union(*(ancestors[source] for source in before[task]))
        assert not before[task] & farther, "a longer path already joins these tasks"
        ancestors[task] = before[task] | farther

    def pairs(sources):
        named = {(name[source], name[task]) for task, of in sources.items() for source in of}
        # A year's stage also takes from its own result for the year before.
        return {(source, stage) for source, stage in named if source != stage}

    wired = {(source, stage) for stage, of in stage_sources().items() for source in of}
    assert pairs(before) <= wired <= pairs(ancestors)
    assert sum(len(node["children"]) for _, node in drawn["nodes"]) <= MOST_ARROWS_SHOWN
    reached = set()
    for task in TopologicalSorter(before).static_order():
        if name[task] == "read_files" or before[task] & reached:
            reached.add(task)
    assert reached == stages.keys()
    assert {"bill", "loss_reserve"} <= {name[task] for task in reached}

    cached = [task["name"] for task in again.values() if task["state_name"] == "Cached"]
    assert len(cached) > count - 3
    said = {(log["level"], log["message"]) for log in logs}
    assert (20, "Storing and publishing") in said
    assert any(message.startswith("Reading files: ") for _, message in said)
    assert any(level == 30 and "scan.txt" in message for level, message in said)
    assert "Provision" in summary["data"]
    deposits = str(jamin.table("statements")["customer_deposits_idr"][0])
    assert deposits not in json.dumps([stages, logs, summary])
