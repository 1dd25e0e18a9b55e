"""What moved the provision: restatements, the banks that moved it most, and supplied grades."""

import polars as pl

from jamin.schemas.base import Tables
from jamin.tasks.reporting import charts
from jamin.tasks.reporting.language import Language
from jamin.tasks.reporting.verdict import named

_MOVERS_NAMED = 3


def largest_movers(tables: Tables, most: int) -> pl.DataFrame:
    """Return the banks whose provision moved most since last quarter, each with its `change`."""
    rows = tables["bank_movements"].with_columns(
        change=pl.col("closing_idr") - pl.col("opening_idr")
    )
    ordered = rows.filter(pl.col("change") != 0).sort(-pl.col("change").abs(), "bank_id").head(most)
    # A bank that a restatement has removed is no longer among the banks.
    names = named(ordered, tables["banks"]).select("bank_id", "name", "short")
    return ordered.join(names, on="bank_id", how="left", maintain_order="left").with_columns(
        pl.coalesce(name, "bank_id") for name in ("name", "short")
    )


def provision_sentences(
    tables: Tables, basis: str, opens_at_published: bool, t: Language
) -> list[str]:
    """Say how the provision moved since last quarter, or nothing if there was none then."""
    movements = tables["reserve_movements"].filter(basis=basis).select("movement", "amount_idr")
    steps = dict(movements.iter_rows())
    if not (opening := steps.pop("opening", 0)):
        return []
    ends = {"before": t.rupiah(opening), "now": t.rupiah(steps.pop("closing"))}
    step, amount = max(steps.items(), key=lambda step: abs(step[1]))
    if not amount:
        return [t("first.provision_same")]
    key = "first.provision_moved" if opens_at_published else "first.provision_unpublished"
    sentences = [t(key, step=t.inline(step), amount=t.rupiah(amount, True), **ends)]
    revisions = {name: steps.get(name, 0) for name in ("restatements", "assumptions")}
    if any(size for name, size in revisions.items() if name != step):
        amounts = {name: t.rupiah(size, True) for name, size in revisions.items()}
        sentences.append(t("first.provision_revised", **amounts))
    movers = largest_movers(tables, _MOVERS_NAMED).select("short", "change").iter_rows()
    if banks := [f"{charts.short(name, 45)} ({t.rupiah(change, True)})" for name, change in movers]:
        sentences.append(t("first.movers", banks=", ".join(banks)))
    return [" ".join(sentences)]


def supplied_sentence(tables: Tables, t: Language) -> str | None:
    """Say how many grades were supplied and what they did to the provision, if any were."""
    if (supplied := tables["supplied_grades"]).is_empty():
        return None
    effects = supplied["effect_idr"].drop_nulls().to_list()
    amount = {"banks": t.count(len(effects), "bank"), "amount": t.rupiah(sum(effects), True)}
    effect = t("first.supplied_effect", **amount) if effects else t("first.supplied_alone")
    return f"{t('first.supplied', banks=t.count(len(supplied), 'bank'))} {effect}"


def largest_supplied(tables: Tables, most: int) -> pl.DataFrame:
    """Return the supplied grades that changed the provision most."""
    sizes = (-pl.col("effect_idr").abs(), -pl.col("provision_idr"), pl.col("bank_id"))
    return named(tables["supplied_grades"].sort(sizes, nulls_last=True).head(most), tables["banks"])
