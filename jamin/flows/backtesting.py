"""The back-test's graph: a year end's PDs against the failures that followed."""

from typing import NamedTuple

from jamin.flows.graph import grade_pds, outcomes_known, standing
from jamin.flows.runtime.nodes import view
from jamin.flows.yearbook import History
from jamin.periods import Quarter
from jamin.tasks.failures.backtest import Compared, compare_models
from jamin.tasks.record.known import last_day
from jamin.tasks.reserving.backtest import Tested, backtest


class Trial(NamedTuple):
    grades: Tested
    models: Compared


def tested(past: History, quarter: Quarter) -> Trial:
    lives, final = past.record.banks.lives, past.record.years[max(past.record.years)]
    run, now = past.run.of(quarter), standing(past, quarter)
    pds = grade_pds(past, quarter).grade_pds
    return Trial(
        run(backtest, now.scores, pds, lives, quarter, view(last_day)(final.remembered, lives)),
        run(
            compare_models,
            now.banks,
            now.indicators,
            now.scores,
            pds,
            outcomes_known(past, quarter),
            lives,
            quarter,
            past.settings[quarter].failure_model,
        ),
    )
