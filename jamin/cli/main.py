"""The command line. It imports a command's code only when that command is given."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from jamin.cli.arguments import command_line
from jamin.cli.terminal import accept_any_text, progress_shown, tell
from jamin.errors import JaminError
from jamin.flows.runtime.memory import travel_light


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
    parser = command_line()
    args = parser.parse_args(argv)
    if (start := vars(args).get("start")) and args.end and start > args.end:
        parser.error(f"--from {start} is after --to {args.end}")
    if args.command == "demo" and not args.synthetic and (args.banks or args.quarters or args.seed):
        parser.error("--banks, --quarters and --seed go with --synthetic")
    if argv is None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if sys.platform == "win32":
            # Nothing sends SIGTERM there: Ctrl-Break is the other way to ask for a stop.
            signal.signal(signal.SIGBREAK, signal.default_int_handler)
        travel_light()
        accept_any_text()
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
