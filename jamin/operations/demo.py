"""The demos: the 75 published banks, and a generated, fictitious system with history."""

from datetime import timedelta
from hashlib import sha256
from pathlib import Path

from jamin.atomic import write_text
from jamin.config.names import DEMO_PREFIX
from jamin.config.rules import packaged_text
from jamin.digests import file_checksum
from jamin.errors import JaminError
from jamin.flows.request import Outcome, Request
from jamin.operations import assess
from jamin.operations.init import commented_defaults, make_workspace
from jamin.operations.issue import issue
from jamin.operations.server import with_prefect
from jamin.progress import say
from jamin.synthetic.filings import SETTINGS, as_files, by_delivery, synthetic_inputs
from jamin.synthetic.payments import PAID_QUARTER
from jamin.warehouse.store import open_warehouse
from jamin.warehouse.workspace import Workspace

# A round figure, at about 1.8% of the published banks' deposits.
_BALANCE = "date,fund_balance_idr\n2019-09-30,100000000000000\n"


def _fill(space: Workspace, files: dict[str, str], settings: str) -> None:
    """Put the demo's files in the inbox, unless the workspace holds any other input."""
    checksums = {file_checksum(path) for path in space.inbox.rglob("[!.]*") if path.is_file()}
    if space.database.exists():
        with open_warehouse(space) as warehouse:
            checksums |= set(warehouse.read("files")["checksum"])
    if checksums - {sha256(text.encode()).hexdigest() for text in files.values()}:
        raise JaminError(
            f"{space.root} already holds other inputs, which the demo's would be mixed with. "
            "Give the demo a new folder with --workspace."
        )
    make_workspace(space, settings)
    for name, text in files.items():
        write_text(space.inbox / f"{DEMO_PREFIX}{name}.csv", text)


def synthetic_demo(request: Request, sizes: dict[str, int]) -> Outcome:
    """Generate a system, issue one half-year's invoices, back-test it, and run every quarter.

    `sizes` may give the number of `banks` and `quarters`, and the `seed`.
    """
    say("Generating a fictitious banking system.")
    _fill(request.space, as_files(synthetic_inputs(**sizes)), SETTINGS)
    with with_prefect(request):
        assess.run(request, str(PAID_QUARTER))
        say(f"Issuing the invoices for {PAID_QUARTER.billed_half}.")
        issue(
            request, PAID_QUARTER, accept_estimates=True, issued_on=PAID_QUARTER.end + timedelta(10)
        )
        assess.backtest(request)
        return assess.backfill(request)


def synthetic_files(folder: Path, sizes: dict[str, int]) -> list[str]:
    """Write the fictitious system's tables into a new folder, and list the folders within it."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise JaminError(f"{folder} is already there. Give --files a new folder.")
    deliveries = by_delivery(synthetic_inputs(**sizes))
    for delivery, tables in deliveries.items():
        for name, text in as_files(tables).items():
            write_text(folder / delivery / f"{name}.csv", text)
    return list(deliveries)


def published_demo(request: Request) -> Outcome:
    """Assess the 75 banks of Nizar and Mansur's paper, with an illustrative fund."""
    files = {
        "banks-2019": packaged_text("papers/nizar_mansur_banks.csv"),
        "illustrative-fund": _BALANCE,
    }
    settings = (
        commented_defaults()
        .replace("# [fund]", "[fund]")
        .replace("# is_illustrative = false", "is_illustrative = true")
    )
    _fill(request.space, files, settings)
    with with_prefect(request):
        return assess.run(request)
