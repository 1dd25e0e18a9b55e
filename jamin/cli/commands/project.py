"""jamin project"""

import json
from argparse import Namespace
from dataclasses import asdict

import polars as pl

from jamin.cli.terminal import show
from jamin.errors import JaminError
from jamin.flows.intake import stored_record
from jamin.flows.projecting import projection, years_ahead
from jamin.flows.request import Request
from jamin.flows.runtime.runner import ReadingRunner
from jamin.flows.runtime.stages import one_blas_thread
from jamin.flows.stored import period_meant
from jamin.periods import Quarter
from jamin.tasks.frames import dated
from jamin.tasks.projection.paths import Projection
from jamin.tasks.projection.solving import HIGHEST_PCT, SETTING_OF, Solution, solved_rate
from jamin.tasks.reporting.wording import counted, percent, rupiah
from jamin.text import aligned
from jamin.warehouse.runs import periods_run, rules_of_run
from jamin.warehouse.store import open_to_read


def _chance(chance: float, error: float) -> str:
    return percent(chance) + f" ± {100 * error:.2g}" * (error > 0)


def _path(rows: pl.DataFrame, before: pl.DataFrame | None, quarter: Quarter) -> list[str]:
    """`before` is the same scheme and scenario without the what-if."""
    head = ["Year", "5%", "Median", "95%", "Target", "At target", "Has run dry"]
    lines = [
        [
            quarter.end.year + row["year"],
            *(
                rupiah(row[f"{name}_idr"])
                for name in ("fund_low", "fund_median", "fund_high", "target")
            ),
            *(
                _chance(row[f"{n}_probability"], row[f"{n}_probability_se"])
                for n in ("target", "ruin")
            ),
        ]
        for row in rows.iter_rows(named=True)
    ]
    if before is not None and len(before):
        head += ["Median before", "At target before"]
        was = before.select("fund_median_idr", "target_probability").rows()
        for at, line in enumerate(lines):
            line += [rupiah(was[at][0]), percent(was[at][1])] if at < len(was) else ["", ""]
    return aligned([head, *lines], right=range(len(head)), indent=2)


def _paths(
    worked: Projection, paths: pl.DataFrame, before: pl.DataFrame | None, quarter: Quarter
) -> list[str]:
    fund, means = worked.rules.fund, worked.means
    lines = [
        f"The fund from {quarter}: {rupiah(means.free)}"
        + " after claims" * (means.claims > 0)
        + " (an illustrative balance)" * fund.is_illustrative
        + f", against a target of {rupiah(means.target)}",
        f"Deposits of {rupiah(worked.deposits)} grow {fund.deposit_growth_pct:g}% a year, and the "
        f"fund earns {fund.yield_pct:g}%. After ± is a chance's standard error, in points.",
    ]
    crisis = (
        f"after {counted(fund.crisis_years, 'year')} as bad as 1 in {fund.crisis_once_in_years:g}"
    )
    for (scheme, scenario), rows in paths.group_by("scheme", "scenario", maintain_order=True):
        was = None if before is None else before.filter(scheme=scheme, scenario=scenario)
        title = f"{scheme}, at {rows['mean_rate_pct'][0]:.4g}% of deposits, "
        lines += ["", title + ("normal" if scenario == "normal" else crisis)]
        lines += _path(rows, was, quarter)
    return lines


def _solution(found: Solution) -> str:
    if found.rate_pct is None:
        return (
            f"  {found.scheme}: no rate up to {HIGHEST_PCT}% does; that gives a chance of "
            f"{percent(found.target_probability)}"
        )
    gap = (
        f"; rates from {found.min_rate_pct:.4g}% to {found.max_rate_pct:.4g}% are "
        f"{'within' if found.is_within_legal_gap else 'NOT within'} the legal gap"
    )
    return (
        f"  {found.scheme}: {found.setting}={found.rate_pct:g} (now {found.current_rate_pct:g}), "
        f"for a chance of {_chance(found.target_probability, found.target_probability_se)}"
        + ("; one rate for all is within the legal gap" if found.scheme == "flat" else gap)
    )


def main(request: Request, args: Namespace) -> int:
    run = ReadingRunner(request.space.cache)
    with open_to_read(request.space) as warehouse:
        quarter = period_meant(args.period, periods_run(warehouse))
        rules = request.rules(rules_of_run(warehouse, quarter))
        record = stored_record(run, warehouse, rules.latest.ingest)
        year = 0 if args.target_by is None else years_ahead(args.target_by, quarter)
        worked = projection(run, record, rules, quarter, args.changes, year)
        unchanged = projection(run, record, rules, quarter, [], year) if args.changes else None
    if worked.means.balance is None or not worked.deposits:
        raise JaminError(
            f"The fund's path needs deposits, and the fund's balance by {quarter.end}. Give "
            "fund_balance_idr in a macro table and run again, or try one with --set "
            "fund_balance_idr=AMOUNT."
        )
    chance = args.chance or worked.rules.fund.target_chance
    schemes = [s for s in SETTING_OF if year and s in ("flat", worked.rules.scheme)]
    with one_blas_thread():
        paths, before = worked.table(), unchanged.table() if unchanged else None
        solutions = [solved_rate(worked, scheme, year, chance) for scheme in schemes]
    if args.json:
        result: dict[str, object] = {"period": str(quarter)}
        for name, rows in {"paths": paths, "paths_before": before}.items():
            if rows is not None:
                result[name] = dated(rows, quarter).to_dicts()
        if year:
            result |= {"target_by": quarter.end.year + year, "year": year, "chance": chance}
            result["solutions"] = list(map(asdict, solutions))
        show([json.dumps(result, default=str)])
        return 0
    lines = _paths(worked, paths, before, quarter)
    if year:
        asked = f"To be at target in {quarter.end.year + year} with a chance of {percent(chance)}"
        lines += ["", asked, *map(_solution, solutions)]
    show(lines)
    return 0
