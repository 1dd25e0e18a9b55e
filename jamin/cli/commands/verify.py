"""jamin verify"""

from argparse import Namespace

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.server import with_prefect


def main(request: Request, args: Namespace) -> int:
    """Verify a closed period, and return 1 if it does not agree."""
    with with_prefect(request):
        # Only now, so that the stages load while the server starts.
        from jamin.operations import assess

        verification = assess.verify(request, args.period)
    show(verification.summary.splitlines())
    return 0 if verification.agrees else 1
