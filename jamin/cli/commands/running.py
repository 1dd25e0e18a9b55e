"""jamin run, backfill and backtest: the commands that start a flow."""

from argparse import Namespace

from jamin.cli.terminal import show
from jamin.flows.request import Outcome, Request
from jamin.operations.server import with_prefect

_SOME_INPUT_REJECTED = 3


def show_outcome(outcome: Outcome) -> int:
    """Print a run's summary, and return its exit status."""
    show(outcome.summary)
    return _SOME_INPUT_REJECTED if outcome.has_rejections else 0


def main(request: Request, args: Namespace) -> int:
    """Run the flow that the command names, and print its summary."""
    with with_prefect(request):
        # Only now, so that the stages load while the server starts.
        from jamin.operations import assess

        if args.command == "run":
            outcome = assess.run(request, args.period)
        elif args.command == "backfill":
            outcome = assess.backfill(request, args.start, args.end, args.dask)
        else:
            outcome = assess.backtest(request, args.start, args.end)
    return show_outcome(outcome)
