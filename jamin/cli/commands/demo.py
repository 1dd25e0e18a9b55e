"""jamin demo"""

from argparse import Namespace

from jamin.cli.commands.running import show_outcome
from jamin.flows.request import Request
from jamin.operations.demo import published_demo, synthetic_demo


def main(request: Request, args: Namespace) -> int:
    """Run one of the two demos, and print its summary."""
    if not args.synthetic:
        return show_outcome(published_demo(request))
    given = {name: getattr(args, name) for name in ("banks", "quarters", "seed")}
    sizes = {name: value for name, value in given.items() if value is not None}
    return show_outcome(synthetic_demo(request, sizes))
