"""The checks that stand between a draft and an issued invoice."""

import polars as pl

from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.tasks.findings import some_of

BILLING_TABLES = ("invoices", "invoice_lines")


def _refuse_out_of_order(
    quarter: Quarter, first_issued: str | None, unissued: pl.DataFrame
) -> None:
    if first_issued and str(quarter) < first_issued:
        raise JaminError(
            f"{quarter} cannot be issued: the invoices of {first_issued} already are, and they "
            "settled the half-years before them."
        )
    earlier = unissued.filter(pl.col("period") < str(quarter))
    if len(earlier):
        period = earlier["period"][0]
        raise JaminError(
            f"Invoices of {period} are still drafts "
            f"({some_of(earlier.filter(period=period)['bank_id'].to_list())}), "
            f"and those of {quarter} settle against them. First run jamin run --period {period} "
            f"and jamin issue --period {period}."
        )


def _refuse_caveats(drafts: pl.DataFrame) -> None:
    doubtful = drafts.drop_nulls("caveats")
    if len(doubtful):
        rows = doubtful.select(
            "invoice_id", pl.coalesce("bank_name", "bank_id"), "caveats"
        ).iter_rows()
        raise JaminError(
            f"Nothing was issued: {len(doubtful):,} of {len(drafts):,} invoices rest on figures "
            "that the bank did not file for itself and this period.",
            *(f"  {number}  {name}: {caveats}" for number, name, caveats in rows),
            "Bring the missing figures and run again, or issue these as they are with "
            "--accept-estimates, which is recorded on each.",
        )


def issue(
    stored: Tables,
    replayed: Tables,
    quarter: Quarter,
    first_issued: str | None,
    accept_estimates: bool,
) -> Tables:
    """The period's drafts, as issued. `replayed` is what the billing stage gives for it today."""
    _refuse_out_of_order(quarter, first_issued, replayed["unissued"])
    if not all(stored[name].equals(replayed[name]) for name in BILLING_TABLES):
        raise JaminError(
            f"The drafts of {quarter} are out of date: inputs or earlier invoices have changed "
            f"since they were written. Run jamin run --period {quarter}, look them over, and "
            "issue again."
        )
    drafts = stored["invoices"].filter(status="draft")
    if not accept_estimates:
        _refuse_caveats(drafts)
    return {
        "invoices": drafts.with_columns(
            status=pl.lit("issued"), caveats_accepted=pl.col("caveats").is_not_null()
        ),
        "invoice_lines": stored["invoice_lines"].filter(
            pl.col("invoice_id").is_in(drafts["invoice_id"].implode())
        ),
    }
