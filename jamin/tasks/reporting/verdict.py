"""Whether the fund is enough, in words that another seed would not overturn."""

from typing import Any

import polars as pl

_STANDARD_ERRORS = 2


def verdict(needs: pl.DataFrame) -> dict[str, Any]:
    """From `fund_adequacy` at one confidence. With no balance given, the fund is at its target."""
    surplus = pl.coalesce("fund_balance_idr", "target_fund_idr") - pl.col("loss_quantile_idr")
    doubt = _STANDARD_ERRORS * pl.col("loss_quantile_se_idr")
    met = len(needs.filter(surplus >= doubt))
    too_close = needs.filter(surplus.abs() < doubt)["basis"].to_list()
    if met:
        answer = "Yes" if met == len(needs) else "On some bases"
    else:
        answer = "Not clearly" if too_close else "No"
    return {"verdict": answer, "too_close": too_close}
