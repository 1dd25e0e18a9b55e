"""Every command and option."""

import argparse
from collections.abc import Callable
from datetime import date

from jamin import __version__
from jamin.config.names import FUNDS, SCHEMES, UNITS
from jamin.periods import Quarter

_EPILOG = (
    "The exit status is 0 when done; 1 when it failed, and nothing changed unless the message says "
    "that the results are stored; 2 for wrong usage; 3 when it published, but some input was "
    "rejected."
)


def _quarter(text: str) -> str:
    try:
        return str(Quarter.parse(text))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date like 2024-01-10") from error


def _within(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := kind(text)) <= high:
            raise argparse.ArgumentTypeError(f"{text} is not between {low:,} and {high:,}")
        return value

    return number


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not like car_pct=14")
    return name.strip(), value.strip()


def _common() -> argparse.ArgumentParser:
    """Declare the options that all commands take, before or after the command's name."""
    common = argparse.ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
    add = common.add_argument_group("common options").add_argument
    add("--workspace", metavar="DIR", help="default: the current folder")
    add(
        "--input",
        metavar="PATH",
        action="append",
        help="a file or folder; repeatable (default: inbox/)",
    )
    add("--config", metavar="FILE", help="settings to use in place of the workspace's jamin.toml")
    add(
        "--scheme",
        metavar="NAME",
        choices=SCHEMES,
        help=f"the scheme to bill: {', '.join(SCHEMES)}",
    )
    return common


def command_line() -> argparse.ArgumentParser:
    """Build the parser. Each command's arguments name the `module` in `commands/` that runs it."""
    common = _common()
    parser = argparse.ArgumentParser(
        "jamin",
        description="Risk-based premiums and loss reserves for a deposit insurer.",
        epilog=_EPILOG,
        parents=[common],
    )
    parser.add_argument("--version", action="version", version=f"jamin {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, module: str, does: str) -> Callable[..., object]:
        sub = commands.add_parser(
            name, help=does, description=f"{does[0].upper()}{does[1:]}.", parents=[common]
        )
        sub.set_defaults(module=module)
        return sub.add_argument

    def add_range(add: Callable[..., object]) -> None:
        add("--from", dest="start", type=_quarter, metavar="P", help="default: the first with data")
        add("--to", dest="end", type=_quarter, metavar="P", help="default: the latest with data")

    def add_changes(add: Callable[..., object], what: str) -> None:
        add(
            "--set",
            dest="changes",
            type=_assignment,
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help=f"try a change to {what}; repeatable",
        )

    add = command("demo", "demo", "run the pipeline on the 75 published banks")
    add("--synthetic", action="store_true", help="use a generated, fictitious system with history")
    add(
        "--banks",
        type=_within(int, 10, 100_000),
        metavar="N",
        help="that system's banks (default: 60)",
    )
    add("--quarters", type=_within(int, 6, 100), metavar="N", help="its quarters (default: 12)")
    add("--seed", type=_within(int, 0, 2**32), metavar="S", help="its random seed (default: 1)")
    add("--files", metavar="DIR", help="only write its tables, a folder for each recent quarter")
    add = command("init", "init", "make a workspace, with settings and templates")
    add("folder", nargs="?", metavar="DIR")
    add = command("run", "running", "ingest, and assess one quarter")
    add(
        "--period",
        type=_quarter,
        metavar="P",
        help="such as 2023Q4 (default: the latest with data)",
    )
    add_range(add := command("backfill", "running", "ingest, and assess a range of quarters"))
    add("--dask", metavar="ADDRESS", help="a Dask scheduler to spread the work over")
    command(
        "serve", "serve", "look for filings on a schedule, and run each quarter when it is ready"
    )
    add = command("status", "status", "show who has filed, and whether the quarter is ready")
    add("--period", type=_quarter, metavar="P", help="default: the latest with data")
    add("--json", action="store_true", help="print JSON, with every bank")
    add = command("backup", "backup", "make one consistent, verified copy of the workspace")
    add("target", nargs="?", metavar="DIR", help="a new folder (default: one beside the workspace)")
    add = command("issue", "issue", "freeze a period's draft invoices")
    add("--period", type=_quarter, metavar="P", required=True)
    add(
        "--accept-estimates",
        action="store_true",
        help="also issue invoices that rest on estimated, group or carried figures",
    )
    add(
        "--bank",
        dest="banks",
        metavar="B",
        action="append",
        help="only this bank, by code, ticker or name; repeatable",
    )
    add("--except", dest="held", metavar="B", action="append", help="hold this bank; repeatable")
    add("--fund", choices=FUNDS, help="only this premium (default: both)")
    add("--date", type=_day, metavar="D", help="the date of issue, as 2024-01-10 (default: today)")
    add = command("close", "close", "lock a period's published results, or open it again")
    add("--period", type=_quarter, metavar="P", required=True)
    add("--by", metavar="NAME", help="who decided, for the record (default: your login)")
    add("--undo", action="store_true", help="open it again; the closed version is kept")
    add("--reason", metavar="TEXT", help="why, for the record; --undo needs one")
    add = command("verify", "verify", "work a closed period out again, and say whether it agrees")
    add("--period", type=_quarter, metavar="P", required=True)
    add = command("withdraw", "withdraw", "stop using a file that was ingested by mistake")
    add(
        "file",
        metavar="FILE",
        help="its path, its name, or the start of its checksum; CHECKSUM:events retires only the "
        "events (or rows of another table) that later versions of the file dropped",
    )
    add("--undo", action="store_true", help="use it again")
    add_range(
        command("backtest", "running", "compare each year's predicted failures with what happened")
    )
    add = command("read", "read", "print, as CSV, what is read from files or folders, joined")
    add("files", nargs="+", metavar="FILE")
    add("--unit", choices=UNITS, help="the unit of the files' amounts")
    add("--bank", metavar="B", help="the code, ticker or name, for a report that names no bank")
    add("--ratios", choices=("percent", "fraction"), help="whether 12.5%% is written 12.5 or 0.125")
    add("--decimal", choices=("point", "comma"), help="the files' decimal mark")
    add("--dates", choices=("day_first", "month_first"), help="the order in 01/02/2024")
    add("--encoding", metavar="NAME", help="the files' text encoding, such as cp1252")
    add = command("explain", "explain", "show why a bank pays what it pays")
    add("bank", metavar="BANK", help="its code, ticker or name")
    add("--period", type=_quarter, metavar="P", help="default: the latest that was run")
    add_changes(add, "a ratio, an amount or a setting")
    add = command("compare", "compare", "set the stored results beside what they would be")
    add("--period", type=_quarter, metavar="P", help="default: the latest that was run")
    add_changes(add, "a setting, a shock such as npl_multiplier, or fund_balance_idr")
    add("--scenario", metavar="NAME", help="take this scenario of the settings to have happened")
    add(
        "--fail",
        dest="failing",
        metavar="BANK",
        action="append",
        default=[],
        help="let this bank fail, by code, ticker or name; repeatable",
    )
    add("--json", action="store_true", help="print JSON, with every bank that moves")
    add = command("project", "project", "show the fund's path, or the rate that reaches its target")
    add("--period", type=_quarter, metavar="P", help="default: the latest that was run")
    add_changes(add, "a setting, or to fund_balance_idr")
    add(
        "--target-by",
        type=int,
        metavar="YEAR",
        help="solve for the rate that reaches the target by a year such as 2035, or in N years",
    )
    add(
        "--chance",
        type=_within(float, 0.001, 0.999),
        metavar="C",
        help="the chance with which to reach the target (default: 0.5)",
    )
    add("--json", action="store_true", help="print JSON")
    add = command(
        "simulate",
        "simulate",
        "give the loss distribution of a table of bank_id, exposure, pd, lgd",
    )
    add("portfolio", metavar="PORTFOLIO")
    add("--correlation", type=_within(float, 0, 0.99), metavar="R", help="default: 0.3")
    add(
        "--scenarios",
        type=_within(int, 1000, 10**8),
        metavar="N",
        help="default: as many as the precision needs",
    )
    add(
        "--precision",
        type=_within(float, 1e-6, 0.5),
        metavar="P",
        help="the relative standard error to stop at; default: 0.005",
    )
    add("--seed", type=_within(int, 0, 2**63), metavar="S", help="default: 1")
    add("--sampling", choices=("plain", "importance"), help="default: importance")
    add(
        "--confidence",
        dest="capital_confidence",
        type=_within(float, 0.5, 0.999999),
        metavar="C",
        help="default: 0.999",
    )
    add("--copula", choices=("gaussian", "student_t"), help="default: gaussian")
    add("--json", action="store_true", help="print JSON, with every bank's contribution")
    command("replicate", "replicate", "recompute the four papers' figures beside the printed ones")
    return parser
