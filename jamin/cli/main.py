"""The command line. It imports a command's code only when that command is given."""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from jamin.cli.arguments import command_line
from jamin.cli.terminal import accept_any_text, progress_shown, tell
from jamin.engine.exiting import exit_now_if_noted
from jamin.engine.tuning import tune_process
from jamin.errors import RESULTS_ARE_STORED, JaminError
from jamin.progress import watching_for_commit


def _described(error: BaseException) -> Sequence[str]:
    # Ctrl-C, or a signal that Prefect or DuckDB has turned into an exception of its own.
    if not isinstance(error, Exception) or str(error) == "Query interrupted":
        return ["The command was stopped. Run it again to resume."]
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


def _run_command(args: Namespace) -> int:
    """Run a command, turn any error into a message, and return the exit status."""
    with watching_for_commit() as has_committed:
        try:
            from jamin.flows.request import Request

            given = vars(args).get
            request = Request(
                given("workspace", "."), given("input", []), given("config"), given("scheme")
            )
            with progress_shown():
                status: int = import_module(f"jamin.cli.commands.{args.module}").main(request, args)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except BaseException as error:
            if os.environ.get("JAMIN_DEBUG") and isinstance(error, Exception):
                raise
            first, *rest = _described(error)
            if has_committed.is_set() and RESULTS_ARE_STORED not in rest:
                rest.append(RESULTS_ARE_STORED)
            tell(f"jamin: {first}", *rest)
            return 1
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status. With no `argv`, the process is jamin's."""
    parser = command_line()
    args = parser.parse_args(argv)
    if (start := vars(args).get("start")) and args.end and start > args.end:
        parser.error(f"--from {start} is after --to {args.end}")
    is_published_demo = args.command == "demo" and not args.synthetic
    if is_published_demo and (args.banks or args.quarters or args.seed or args.files):
        parser.error("--banks, --quarters, --seed and --files go with --synthetic")
    if args.command == "close" and args.undo and not (args.reason or "").strip():
        parser.error("--undo needs --reason TEXT, which goes on record")
    if argv is not None:
        return _run_command(args)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.platform == "win32":
        # Nothing sends SIGTERM there: Ctrl-Break is the other way to ask for a stop.
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
    tune_process()
    accept_any_text()
    exit_now_if_noted(status := _run_command(args))
    return status
