"""jamin compare"""

import json
from argparse import Namespace

import polars as pl

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.comparing.compare import compare
from jamin.operations.comparing.question import Question
from jamin.tasks.reporting.comparison_text import comparison_lines


def main(request: Request, args: Namespace) -> int:
    """Print the stored results beside what they would be, as text or JSON."""
    found = compare(request, args.period, Question(args.changes, args.scenario, args.failing))
    if args.json:
        fields = {
            name: value.to_dicts() if isinstance(value, pl.DataFrame) else value
            for name, value in vars(found).items()
        }
        show([json.dumps(fields, default=str)])
    else:
        show(comparison_lines(found))
    return 3 if found.has_rejections else 0
