"""What earlier releases installed and registered still runs."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from prefect.client.orchestration import get_client
from prefect.flow_engine import load_flow_and_flow_run, run_flow

from jamin.flows import scheduled
from jamin.flows.request import Request

# As the release at commit b75e4b0 registered them, for a workspace at /srv/lps.
DEPLOYMENTS = json.loads(Path(__file__).with_name("released_deployments.json").read_text())


@pytest.mark.parametrize("module", ["jamin.flows.cli", "jamin.cli.main"])
def test_an_installed_script_still_runs(module, tmp_path):
    script = f"import sys\nfrom {module} import main\nsys.exit(main())"
    subprocess.run([sys.executable, "-c", script, "init", tmp_path], check=True)
    assert (tmp_path / "inbox").is_dir()


@pytest.mark.parametrize(
    ("released", "asked"),
    list(
        zip(DEPLOYMENTS, [{"period": "2025Q1"}, {"start": "2025Q1", "end": "2025Q1"}], strict=True)
    ),
)
def test_a_registered_deployment_still_runs(released, asked, backfilled):
    """It is loaded from the server's record, as Prefect's runner and workers load it."""
    request = released["parameters"]["request"] | {"workspace": str(backfilled.root)}
    with get_client(sync_client=True) as client:
        deployment = client.create_deployment(
            client.create_flow_from_name(released["flow_name"]),
            released["name"],
            entrypoint=released["entrypoint"],
            parameters={"request": request},
            parameter_openapi_schema=released["parameter_openapi_schema"],
            enforce_parameter_schema=True,
        )
        run = client.create_flow_run_from_deployment(deployment, parameters=asked)
    run, flow = load_flow_and_flow_run(run.id)
    assert run_flow(flow, flow_run=run, return_type="state").is_completed()
    assert "2025Q1" in backfilled.table("invoices")["period"]


def test_serve_updates_those_deployments_and_does_not_add_others():
    fields = ("flow_name", "name", "entrypoint", "parameters")
    assert [
        [getattr(deployment, field) for field in fields]
        for deployment in scheduled.deployments(Request("/srv/lps"))
    ] == [[released[field] for field in fields] for released in DEPLOYMENTS]
