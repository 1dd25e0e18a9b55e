"""jamin demo"""

from argparse import Namespace
from pathlib import Path

from jamin.cli.commands.running import show_outcome
from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.demo import published_demo, synthetic_demo, synthetic_files


def main(request: Request, args: Namespace) -> int:
    """Run one of the two demos, and print its summary; or only write the synthetic files."""
    if not args.synthetic:
        return show_outcome(published_demo(request))
    given = {name: getattr(args, name) for name in ("banks", "quarters", "seed")}
    sizes = {name: value for name, value in given.items() if value is not None}
    if args.files:
        folders = synthetic_files(Path(args.files), sizes)
        show([f"{args.files} has a fictitious system's tables, in {', '.join(folders)}."])
        return 0
    return show_outcome(synthetic_demo(request, sizes))
