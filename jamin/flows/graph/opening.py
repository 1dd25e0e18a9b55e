"""From last quarter's published provision to this quarter's."""

from typing import NamedTuple

from jamin.config.rules import Rules
from jamin.engine.lazy import view
from jamin.flows.graph.history import History, wire_history
from jamin.flows.graph.reserve import Reserve, wire_reserve
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.working import Provisions
from jamin.tasks.reserving.roll_forward import RollForward, provisions_of, roll_forward

# The sections of the settings that hold the reserve's assumptions.
_ASSUMPTIONS = (
    "indicators",
    "score",
    "grades",
    "migration",
    "exposure",
    "reserve",
    "failure_model",
    "market",
)


class Opening(NamedTuple):
    """Last quarter's provisions as an earlier command published them."""

    provisions: Frame[Provisions]
    # The settings of that run, and whether its figures have changed since.
    rules: Rules
    is_restated: bool


def _provisions(reserve: Reserve) -> Frame[Provisions]:
    losses = reserve.losses
    return view(provisions_of, keyed_by_inputs=True)(losses.bank_losses, losses.loss_reserves)


def _restated(
    history: History, before: Quarter, previous: Reserve, opening: Opening
) -> Frame[Provisions]:
    """Wire last quarter on today's figures, under the settings with which it was published."""
    if not opening.is_restated:
        return opening.provisions
    if history.rules.changes_since(opening.rules, before):
        run = history.run.labelled("as published")
        past = wire_history(run, history.record, opening.rules, [before], history.first_filed)
        previous = wire_reserve(past, before)
    return _provisions(previous)


def wire_roll_forward(
    history: History, quarter: Quarter, previous: Reserve, now: Reserve, opening: Opening | None
) -> RollForward:
    """Wire the roll-forward. With no `opening`, it opens at the `previous` reserve as it is."""
    before, settings = quarter.shift(-1), history.settings[quarter]
    restated = _restated(history, before, previous, opening) if opening else None
    assumed = history.settings[before].model_copy(
        update={section: getattr(settings, section) for section in _ASSUMPTIONS}
    )
    if assumed != history.settings[before]:
        # A [[change]] took effect in this quarter.
        restated = restated if opening else _provisions(previous)
        run, instead = history.run.labelled("new rules"), {before: assumed}
        changed = wire_history(
            run, history.record, history.rules, [before], history.first_filed, instead
        )
        previous = wire_reserve(changed, before)
    return history.run.labelled(quarter)(
        roll_forward,
        opening.provisions if opening else None,
        restated,
        previous.position,
        now.position,
        history.record.lifespans(quarter),
        settings.reserve.headline_basis,
    )
