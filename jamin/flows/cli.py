"""The command line. It imports a command's code only when that command is given."""

import argparse
import os
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module

from jamin import __version__
from jamin.config.names import SCHEMES, UNITS
from jamin.errors import JaminError
from jamin.flows.memory import collect_seldom
from jamin.flows.terminal import accept_any_text, tell
from jamin.periods import Quarter

_EPILOG = (
    "Exit status: 0 done; 1 failed, and nothing changed; 2 wrong usage; 3 published, but some "
    "input was rejected."
)


def _quarter(text: str) -> str:
    try:
        return str(Quarter.parse(text))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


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
    """They may stand before or after the command, so neither place may overwrite the other."""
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


def _parser() -> argparse.ArgumentParser:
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

    add = command("demo", "demo", "run the pipeline on the 75 published banks")
    add("--synthetic", action="store_true", help="use a generated, fictitious system with history")
    add("--banks", type=_within(int, 10, 100_000), metavar="N", help="of that system (default: 60)")
    add("--quarters", type=_within(int, 6, 100), metavar="N", help="of its history (default: 12)")
    add("--seed", type=_within(int, 0, 2**32), metavar="S", help="of its figures (default: 1)")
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
    command("serve", "serve", "run each quarter on a schedule")
    add = command("issue", "issue", "freeze a period's draft invoices")
    add("--period", type=_quarter, metavar="P", required=True)
    add(
        "--accept-estimates",
        action="store_true",
        help="also issue invoices that rest on estimated, group or carried figures",
    )
    add = command("withdraw", "withdraw", "stop using a file that was ingested by mistake")
    add("file", metavar="FILE", help="its path, its name, or the start of its checksum")
    add("--undo", action="store_true", help="use it again")
    add_range(
        command("backtest", "running", "compare each year's predicted failures with what happened")
    )
    add = command("read", "read", "print, as CSV, what is read from one file")
    add("file", metavar="FILE")
    add("--unit", choices=UNITS, help="of its amounts")
    add("--ratios", choices=("percent", "fraction"), help="whether 12.5%% is written 12.5 or 0.125")
    add("--decimal", choices=("point", "comma"), help="its decimal mark")
    add("--dates", choices=("day_first", "month_first"), help="the order in 01/02/2024")
    add("--encoding", metavar="NAME", help="of its text, such as cp1252")
    add = command("explain", "explain", "show why a bank pays what it pays")
    add("bank", metavar="BANK", help="its code, ticker or name")
    add("--period", type=_quarter, metavar="P", help="default: the latest that was run")
    add(
        "--set",
        dest="changes",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="price a change to a ratio, an amount or a setting; repeatable",
    )
    add = command(
        "simulate",
        "simulate",
        "give the loss distribution of a table of bank_id, exposure, pd, lgd",
    )
    add("portfolio", metavar="PORTFOLIO")
    add("--correlation", type=_within(float, 0, 0.99), metavar="R", help="default: 0.3")
    add("--scenarios", type=_within(int, 1000, 10**8), metavar="N", help="default: 100,000")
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


def _described(error: Exception) -> Sequence[str]:
    if isinstance(error, JaminError):
        return error.args
    cause = str(error).strip().partition("\n")[0]
    if isinstance(error, OSError) or "No space left" in cause:
        return [
            f"{cause}. Check the path, its permissions and the room on the disk, and run again."
        ]
    return [
        f"An unexpected fault stopped the command ({type(error).__name__}: {cause}).",
        "Set JAMIN_DEBUG=1 to see where, and report it.",
    ]


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if (start := vars(args).get("start")) and args.end and start > args.end:
        parser.error(f"--from {start} is after --to {args.end}")
    if args.command == "demo" and not args.synthetic and (args.banks or args.quarters or args.seed):
        parser.error("--banks, --quarters and --seed go with --synthetic")
    if argv is None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        collect_seldom()
        accept_any_text()
    try:
        from jamin.flows.request import Request

        given = vars(args).get
        request = Request(
            given("workspace", "."), given("input", []), given("config"), given("scheme")
        )
        status: int = import_module(f"jamin.flows.commands.{args.module}").main(request, args)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if os.environ.get("JAMIN_DEBUG"):
            raise
        first, *rest = _described(error)
        tell(f"jamin: {first}", *rest)
        return 1
    except BaseException as stop:
        # Prefect turns a signal into an exception of its own.
        tell(f"jamin: stopped ({type(stop).__name__}). Run the same command again to resume.")
        return 1
    return status
