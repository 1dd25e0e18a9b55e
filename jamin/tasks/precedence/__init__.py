"""Which figure a bank is given when its sources are missing, old or in conflict.

Every such rule is in this package, and follows from three principles:

1. A figure stands until a later one replaces it. It never expires into a default.
2. Where two sources conflict, one that shows a failing bank is not outweighed by one that does not.
3. An event that moves deposits or debts does not remove their risk until a filing shows it.

    ratios    a ratio that the statement lacks, and the mean that a premium is priced on
    grades    a rating against the ratios, estimates against the last figure, and stress
    deposits  the last balance, its insured share, and the least that it is projected to
    mergers   whose figures describe a merged bank's deposits
    pds       a share price or the failure model against the grade, and a short record of failures
    claims    a failed bank's claim against the fund's balance

docs/methods/precedence.md states the rules, and the exceptions to the properties that hold them.
"""
