"""jamin project"""

import json
from argparse import Namespace
from dataclasses import asdict

import polars as pl

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.project import FundProjection, project
from jamin.periods import Quarter
from jamin.tasks.projection.solving import HIGHEST_PCT, Solution
from jamin.tasks.reporting.wording import counted, percent, rough_percent, rupiah
from jamin.text import aligned


def _chance(chance: float, error: float) -> str:
    return f"{percent(chance)} ± {100 * error:.2g}" if error > 0 else percent(chance)


def _path(rows: pl.DataFrame, before: pl.DataFrame | None, quarter: Quarter) -> list[str]:
    """Lay out one path by year. `before` is the same path without the changes."""
    head = ["Year", "5%", "Median", "95%", "Target", "To the state", "At target"]
    head += ["Has run out", "Its range"]
    lines = [
        [
            quarter.end.year + row["year"],
            *(
                rupiah(row[f"{name}_idr"])
                for name in ("fund_low", "fund_median", "fund_high", "target", "mean_transfer")
            ),
            *(
                _chance(row[f"{n}_probability"], row[f"{n}_probability_se"])
                for n in ("target", "ruin")
            ),
            " to ".join(rough_percent(row[f"ruin_probability_{end}"]) for end in ("low", "high")),
        ]
        for row in rows.iter_rows(named=True)
    ]
    if before is not None and len(before):
        head += ["Median before", "At target before"]
        was = before.select("fund_median_idr", "target_probability").rows()
        for at, line in enumerate(lines):
            line += [rupiah(was[at][0]), percent(was[at][1])] if at < len(was) else ["", ""]
    return aligned([head, *lines], right=range(len(head)), indent=2)


def _opening(found: FundProjection) -> list[str]:
    fund, resources = found.inputs.rules.fund, found.inputs.resources
    after_claims = " after claims" if resources.claims > 0 else ""
    lines = [
        f"At the end of {found.quarter} the fund has {rupiah(resources.free)}{after_claims}, and "
        f"its target is {rupiah(resources.target)}.",
        f"Deposits of {rupiah(found.inputs.deposits)} grow {fund.deposit_growth_pct:g}% a year, "
        f"and the fund earns {fund.yield_pct:g}%.",
        "The figure after ± is a chance's standard error, in percentage points.",
        "The range is the far greater doubt in failure rates. What goes to the state is a mean.",
    ]
    if fund.is_illustrative:
        lines[0] += " The balance is illustrative."
    return lines


def _paths(found: FundProjection) -> list[str]:
    fund, before, lines = found.inputs.rules.fund, found.paths_before, []
    crisis = (
        f"after {counted(fund.crisis_years, 'year')} at least as bad as "
        f"1 in {fund.crisis_once_in_years:g}"
    )
    for (scheme, scenario), rows in found.paths.group_by("scheme", "scenario", maintain_order=True):
        same_path = None if before is None else before.filter(scheme=scheme, scenario=scenario)
        times = "in normal times" if scenario == "normal" else crisis
        title = (
            f"Under the {scheme} scheme, at {rows['mean_rate_pct'][0]:.4g}% of deposits, {times}"
        )
        lines += ["", title, *_path(rows, same_path, found.quarter)]
    return lines


def _solution(found: Solution) -> list[str]:
    if found.rate_pct is None:
        return [
            f"  Under {found.scheme}, no rate up to {HIGHEST_PCT}% is enough. That rate gives a "
            f"chance of {percent(found.target_probability)}."
        ]
    if found.scheme == "flat":
        gap = "One rate for all banks is within the legal gap."
    else:
        gap = (
            f"Its rates, from {found.min_rate_pct:.4g}% to {found.max_rate_pct:.4g}%, are "
            f"{'within' if found.is_within_legal_gap else 'NOT within'} the legal gap."
        )
    return [
        f"  Under {found.scheme}, set {found.setting}={found.rate_pct:g} (it is now "
        f"{found.current_rate_pct:g}). That gives a chance of "
        f"{_chance(found.target_probability, found.target_probability_se)}.",
        f"    {gap}",
    ]


def _as_json(found: FundProjection) -> str:
    result: dict[str, object] = {"period": str(found.quarter), "paths": found.paths.to_dicts()}
    if found.paths_before is not None:
        result["paths_before"] = found.paths_before.to_dicts()
    if years := found.years_to_target:
        result |= {
            "target_by": found.quarter.end.year + years,
            "year": years,
            "chance": found.chance,
            "solutions": list(map(asdict, found.solutions)),
        }
    return json.dumps(result, default=str)


def main(request: Request, args: Namespace) -> int:
    """Print the fund's path, and any rates that were solved for, as text or JSON."""
    found = project(request, args.period, args.changes, args.target_by, args.chance)
    if args.json:
        show([_as_json(found)])
        return 0
    lines = [*_opening(found), *_paths(found)]
    if found.years_to_target:
        year = found.quarter.end.year + found.years_to_target
        lines += ["", f"To be at the target in {year} with a chance of {percent(found.chance)}"]
        lines += [line for solution in found.solutions for line in _solution(solution)]
    show(lines)
    return 0
