"""jamin issue"""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.issue import Issued, Selection, issue
from jamin.periods import Quarter
from jamin.schemas.invoices import InvoiceTables
from jamin.tasks.findings import some_of
from jamin.tasks.reporting.printed_invoices import is_nil
from jamin.tasks.reporting.wording import counted, rupiah


def _banks(rows: pl.DataFrame) -> str:
    return some_of(rows["bank_id"].unique().sort().to_list())


def _totals(new: InvoiceTables, quarter: Quarter) -> Iterator[str]:
    for noun, rows in (
        ("invoice", new.invoices),
        ("restructuring invoice", new.restructuring_invoices),
    ):
        if totals := rows["total_idr"].to_list():
            yield (
                f"Issued {counted(len(totals), noun)} for {quarter.billed_half}, for "
                f"{rupiah(sum(totals))} in all, dated {rows['issued_on'][0]}."
            )
            if noun == "invoice" and rows["is_pro_forma"].any():
                yield "They are pro forma, since only the flat rate is law."
    if nil := is_nil(new.restructuring_invoices).sum():
        yield f"Of the restructuring invoices, {nil:,} have nothing to pay, and so no page."


def _cautions(new: InvoiceTables) -> Iterator[str]:
    """Say what the invoices assume or lack."""
    heads = new.all_invoices()
    if accepted := int(heads["caveats_accepted"].sum()):
        yield f"Your acceptance of estimates is recorded on {counted(accepted, 'invoice')}."
    assumed = new.all_lines().filter(pl.col("billed_before_idr") != 0, advance_source="assumed")
    if len(assumed):
        yield (
            f"The true-up on {counted(assumed['invoice_id'].n_unique(), 'invoice')} is against an "
            f"assumed advance, which jamin did not issue: {_banks(assumed)}. If another amount was "
            "billed, bring it as an advance_billed adjustment, and the next invoice corrects it."
        )
    if len(late := heads.filter(pl.col("issued_on") > pl.col("due_date"))):
        yield (
            f"They were due on {late['due_date'][0]}, before their date of issue. Fines still run "
            "from the due date."
        )
    to_pay = heads.filter(pl.col("total_idr") > 0, ~pl.col("is_pro_forma").fill_null(False))
    if len(unaddressed := to_pay.filter(pl.col("bank_address").is_null())):
        yield f"No address is printed for {_banks(unaddressed)}. A banks table can give it."
    unpayable = to_pay.filter(pl.col("issuer_account").is_null())["fund"].unique().sort()
    for fund in unpayable:
        section = "billing" if fund == "guarantee" else fund
        yield f"No account to pay into is printed, since {section}.issuer_account is not set."


def _lines(done: Issued, quarter: Quarter, output: Path) -> Iterator[str]:
    if done.new.all_invoices().is_empty():
        which = "no draft invoices" if done.held.is_empty() else "no draft among those chosen"
        yield f"{quarter} has {which}. It has {counted(done.earlier, 'issued invoice')}."
    yield from _totals(done.new, quarter)
    if len(done.held):
        yield f"Still held: {counted(len(done.held), 'draft')}, of {_banks(done.held)}."
    yield from _cautions(done.new)
    if done.are_accounts_stale:
        yield (
            f"Earlier invoices were issued after {quarter} was run. Run it again, to bring its "
            "statements of account, receivables and journal up to date."
        )
    if len(done.new.all_invoices()):
        yield f"The pages to print are in {output / 'invoices' / str(quarter)}"
        if (statements := output / "statements" / str(quarter)).is_dir():
            yield f"The statements of account are in {statements}"


def main(request: Request, args: Namespace) -> int:
    """Issue a period's drafts, and say what was issued."""
    quarter = Quarter.parse(args.period)
    selection = Selection(args.banks, args.held or (), args.fund)
    done = issue(request, quarter, args.accept_estimates, selection, args.date)
    show(list(_lines(done, quarter, request.space.output)))
    return 0
