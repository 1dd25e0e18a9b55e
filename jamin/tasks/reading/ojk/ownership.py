"""Which of a report's statements are a bank's own, and which are its sharia unit's or another's."""

import re
from collections import Counter
from collections.abc import Iterable

from rapidfuzz.distance import Levenshtein

from jamin.tasks.bank_names import name_key
from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.layout.headers import PARENT
from jamin.tasks.reading.layout.page import Origin
from jamin.tasks.reading.ojk.names import BARE_NAME, Owner
from jamin.tasks.reading.ojk.periods import undisputed_day
from jamin.tasks.reading.ojk.reader import StatementReader
from jamin.tasks.reading.ojk.statements import Statement

_PARENT = re.compile(f"(?i){PARENT}")


def _key(owner: Owner | None) -> tuple[str | None, str] | None:
    return (owner.code, name_key(owner.name)) if owner else None


def by_owner(statements: list[Statement]) -> Iterable[list[Statement]]:
    """Settle each statement's owner, and group the statements by it."""
    named = Counter(statement.owner for statement in statements if statement.owner)
    has_one_owner = len(set(map(_key, named))) == 1
    groups: dict[object, list[Statement]] = {}
    for statement in statements:
        owner = statement.owner
        if owner is None and has_one_owner:
            owner = next(iter(named))
        elif owner and owner.is_foreign and any(o.is_bank and not o.is_foreign for o in named):
            owner = owner._replace(is_bank=False)
        elif owner and statement.origin is Origin.SCAN:
            # A scan may spell one name in two ways, and the commoner is taken.
            key = name_key(owner.name)
            spellings = (other for other, _ in named.most_common())
            owner = next(o for o in spellings if Levenshtein.distance(name_key(o.name), key) <= 2)
        elif not (has_one_owner or statement.is_named) and statement.origin is Origin.CELLS:
            # Among many banks' reports, a second balance sheet with no name is not the last bank's.
            has_one = any(one.kind == statement.kind for one in groups.get(_key(owner), []))
            owner = None if has_one else owner
        statement.owner = owner
        groups.setdefault(_key(owner), []).append(statement)
    return groups.values()


def drop_rural_slogan(bank_readers: list[StatementReader]) -> None:
    """Clear the owner of a bank's statements if its name is only a slogan.

    On a commercial form, a rural bank's name with no legal form is a slogan.
    """
    owners = [one.statement.owner for one in bank_readers if one.statement.owner]
    if not owners or any(one.evidence < BARE_NAME or not one.is_bank for one in owners):
        return
    forms = (one.match.form for one in bank_readers if one.statement.kind == "balance")
    if owners[0].kind == "rural" and any(form.bank_kind == "commercial" for form in forms):
        for one in bank_readers:
            one.statement.owner = None


def _shows_a_unit(reader: StatementReader) -> bool:
    """Whether a statement shows a conventional bank, whose sharia statements are its unit's."""
    form = reader.match.form
    is_conventional = form.statement in ("balance", "income") and not form.is_sharia
    return form.use == "sharia unit" or (is_conventional and form.use == "bank")


def _is_of_unit(reader: StatementReader, bank_readers: list[StatementReader]) -> bool:
    """Whether a statement is a sharia unit's, which its bank's own statements already include."""
    statement, form = reader.statement, reader.match.form
    if statement.owner and statement.owner.kind == "rural":
        return False
    names_unit = statement.kind == "ratios" and any("UUS" in row.label for row in statement.rows)
    if form.use == "sharia unit" or names_unit:
        return True
    others = [other for other in bank_readers if other is not reader and other.follows_a_form]
    if form.is_sharia:
        return statement.is_under_unit or any(map(_shows_a_unit, others))
    # A unit may word its statement like a conventional bank's, or in no known way.
    has_own = any(
        other.statement.kind == statement.kind and not other.statement.is_under_unit
        for other in others
    )
    return statement.is_under_unit and (has_own or not reader.follows_a_form)


def _repeats(statement: Statement, other: Statement) -> bool:
    """Whether a printed statement with no name of its own has the date and scope of one before it.

    A bank has one of each, so the second is a subsidiary's or a parent's whose name is a picture.
    """
    if statement.is_named or statement.origin is Origin.CELLS or statement.kind != other.kind:
        return False
    first, second = other.tables[0], statement.tables[0]
    is_later = (first.page.number, first.region.top) < (second.page.number, second.region.top)
    scopes = [{one.scope_of(column) for _, column in one.columns} for one in (statement, other)]
    day = undisputed_day(statement)
    is_parents = any(_PARENT.search(text) for text in (*statement.banner, *statement.heading))
    return is_later and bool(
        day and day == undisputed_day(other) and (scopes[0] & scopes[1] or is_parents)
    )


def _reason_to_skip(
    reader: StatementReader, own: list[StatementReader]
) -> tuple[str, str, str] | None:
    """The severity, code and text of the reason for not reading a statement, if there is one."""
    statement, form = reader.statement, reader.match.form
    if statement.owner and not statement.owner.is_bank:
        return (
            "notice",
            "passed_over",
            f"of {statement.owner.name}, which is no Indonesian bank, was not read.",
        )
    if statement.is_of_unit:
        text = "of the sharia unit (UUS) was not read: the bank's own figures include the unit."
        return "notice", "sharia_unit", text
    # The ratios of an older form are defined otherwise, so its balance sheet speaks for them too.
    balances = [other.match.form for other in own if other.statement.kind == "balance"]
    if balances and all(balance.use == "refused" for balance in balances):
        form = balances[0]
    elif not reader.follows_a_form:
        text = (
            "follows no OJK form that jamin knows, and was set aside. If only its wordings differ, "
            "add them under [labels.ojk] in jamin.toml."
        )
        return "error", "unknown_form", text
    if form.use == "refused":
        text = (
            f"is of the {form.name}, which jamin does not read. Type its figures into the "
            "statements template."
        )
        return "error", "older_form", text
    if any(_repeats(statement, other.statement) for other in own):
        text = (
            "is a second one for the same date, under no name of its own, and was not read. If it "
            "is a subsidiary's, bring that bank's own report."
        )
        return "warning", "passed_over", text
    return None


def own_statements(bank_readers: list[StatementReader], reading: Reading) -> list[StatementReader]:
    """Return the statements that are the bank's own and follow a form, and report each other."""
    statements = [reader.statement for reader in bank_readers]
    has_scopes = any(column.scope for one in statements for _, column in one.columns)
    for one in statements:
        # Ratios and asset quality are the bank's own on any report, and so are the rural forms.
        if one.owner and one.owner.kind == "commercial" and one.kind not in ("ratios", "quality"):
            one.is_of_group = one.owner.names_group and not has_scopes
    for reader in bank_readers:
        reader.statement.is_of_unit = _is_of_unit(reader, bank_readers)
    own = [one for one in bank_readers if one.follows_a_form and not one.statement.is_of_unit]
    kept = []
    for reader in bank_readers:
        if reason := _reason_to_skip(reader, own):
            severity, code, text = reason
            reading.note(severity, code, f"{reader.statement.name} {text}")
        else:
            kept.append(reader)
    return kept
