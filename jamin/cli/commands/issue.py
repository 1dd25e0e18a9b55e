"""jamin issue"""

from argparse import Namespace

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.issue import issue
from jamin.periods import Quarter
from jamin.tasks.reporting.wording import counted, rupiah


def main(request: Request, args: Namespace) -> int:
    """Issue a period's drafts, and say what was issued."""
    quarter = Quarter.parse(args.period)
    invoices, earlier = issue(request, quarter, args.accept_estimates)
    if invoices.is_empty():
        show([f"{quarter} has no draft invoices. It has {counted(earlier, 'issued invoice')}."])
        return 0
    lines = [
        f"Issued {counted(len(invoices), 'invoice')} for {quarter.billed_half}, for "
        f"{rupiah(sum(invoices['total_idr'].to_list()))} in all."
    ]
    if invoices["is_pro_forma"].any():
        lines.append("They are pro forma, since only the flat rate is law.")
    if accepted := int(invoices["caveats_accepted"].sum()):
        lines.append(f"Your acceptance of estimates is recorded on {counted(accepted, 'invoice')}.")
    show([*lines, f"The pages to print are in {request.space.output / 'invoices' / str(quarter)}"])
    return 0
