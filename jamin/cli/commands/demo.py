"""jamin demo"""

from argparse import Namespace
from hashlib import sha256

from jamin.cli.commands.init import commented_defaults, make_workspace
from jamin.cli.commands.issue import issue_period
from jamin.cli.commands.running import finish, flows
from jamin.cli.terminal import tell
from jamin.config.names import DEMO_PREFIX
from jamin.config.rules import packaged_text
from jamin.digests import file_checksum
from jamin.errors import JaminError
from jamin.flows.request import Request
from jamin.synthetic.filings import PAID_QUARTER, SETTINGS, as_files, synthetic_inputs
from jamin.warehouse.atomic import write_text
from jamin.warehouse.store import open_warehouse
from jamin.warehouse.workspace import Workspace

# A round figure, at about 1.8% of the published banks' deposits.
_BALANCE = "date,fund_balance_idr\n2019-09-30,100000000000000\n"


def _fill(space: Workspace, files: dict[str, str], settings: str) -> None:
    """Demo figures never go into a workspace that holds anything else."""
    held = {file_checksum(path) for path in space.inbox.rglob("[!.]*") if path.is_file()}
    if space.database.exists():
        with open_warehouse(space) as warehouse:
            held |= set(warehouse.read("files")["checksum"])
    if held - {sha256(text.encode()).hexdigest() for text in files.values()}:
        raise JaminError(
            f"{space.root} already holds other inputs, which the demo's would be mixed with. "
            "Give the demo a new folder with --workspace."
        )
    make_workspace(space, settings)
    for name, text in files.items():
        write_text(space.inbox / f"{DEMO_PREFIX}{name}.csv", text)


def _synthetic(request: Request, sizes: dict[str, int]) -> int:
    tell("Generating a fictitious banking system")
    _fill(request.space, as_files(synthetic_inputs(**sizes)), SETTINGS)
    with flows(request) as pipeline:
        pipeline.run_flow(request, str(PAID_QUARTER))
        tell(issue_period(request, PAID_QUARTER, accept_estimates=True)[0])
        pipeline.backtest_flow(request)
        return finish(pipeline.backfill_flow(request))


def main(request: Request, args: Namespace) -> int:
    sizes = {
        name: value
        for name in ("banks", "quarters", "seed")
        if (value := getattr(args, name)) is not None
    }
    if args.synthetic:
        return _synthetic(request, sizes)
    _fill(
        request.space,
        {
            "banks-2019": packaged_text("papers/nizar_mansur_banks.csv"),
            "illustrative-fund": _BALANCE,
        },
        commented_defaults()
        .replace("# [fund]", "[fund]")
        .replace("# is_illustrative = false", "is_illustrative = true"),
    )
    with flows(request) as pipeline:
        return finish(pipeline.run_flow(request))
