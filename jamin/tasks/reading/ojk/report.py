"""The reader of OJK publication reports: from pages to rows of the statements table."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from jamin.config.report_forms import STATEMENTS
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.numbers import whole_rupiah
from jamin.tasks.reading.layout.page import Page
from jamin.tasks.reading.layout.tables import tables
from jamin.tasks.reading.layout.titles import title_kind
from jamin.tasks.reading.ojk.gathering import Report
from jamin.tasks.reading.ojk.names import BARE_NAME, Owner
from jamin.tasks.reading.ojk.ownership import by_owner, drop_rural_slogan, own_statements
from jamin.tasks.reading.ojk.periods import period_of
from jamin.tasks.reading.ojk.reader import RETYPE, Figures, StatementReader
from jamin.tasks.reading.ojk.statements import Statement
from jamin.tasks.reading.ojk.units import unit_of
from jamin.tasks.reading.ojk.wordings import wordings_of

Rows = list[dict[str, Any]]


def _identity(owner: Owner | None, reading: Reading) -> dict[str, Any]:
    """Return the columns that say whose a report's rows are.

    A report that names no bank is the stated bank's, or is left for its folder to identify. A name
    with no legal form may be a slogan, so such a report keeps its folder too.
    """
    bank = (reading.options.bank or "").strip()
    if owner and owner.evidence < BARE_NAME:
        if bank:
            message = (
                f"It names its bank, {owner.name}, so the stated bank {bank} was not used. If "
                "they are one, give that name the same bank_id in a banks table."
            )
            reading.note_once("notice", "bank_named", message)
        return {"bank_id": owner.code, "name": owner.name}
    reading.depends_on_name = True
    if not bank:
        return {"name": owner.name if owner else None, "path": f"{reading.root}/{reading.name}"}
    if re.fullmatch("[A-Za-z]{4}", bank):
        return {"ticker": bank.upper(), "is_bank_assumed": True}
    if " " in bank:
        return {"name": bank, "is_bank_assumed": True}
    return {"bank_id": bank.zfill(3) if bank.isdecimal() else bank, "is_bank_assumed": True}


def _row(found: Figures, unit: int) -> dict[str, Any]:
    amounts = dict(found.amounts)
    wide = amounts.pop("interbank_liabilities", None)
    is_wide = wide is not None and "interbank_deposits_idr" not in amounts
    if wide is not None and is_wide:
        amounts["interbank_deposits_idr"] = wide
    return (
        {name: whole_rupiah(amount, unit) for name, amount in amounts.items()}
        | found.ratios
        | {"scope": found.scope, "period_end": found.day, "source": "ojk"}
        | {"is_interbank_wide": bool(is_wide and wide) or None}
    )


def _rows(
    reader: StatementReader,
    bank_readers: list[StatementReader],
    others: list[Statement],
    reading: Reading,
) -> Rows:
    statement, owner = reader.statement, reader.statement.owner
    period = period_of(statement, others, reading)
    found = reader.read(period.day, period.misprinted)
    forms = [one.match.form for one in bank_readers if one.statement.kind == "balance"]
    kinds = (form.bank_kind for form in (*forms, reader.match.form) if form.bank_kind)
    kind = owner.kind if owner else next(kinds, None)
    size = max((abs(amount) for one in found for amount in one.amounts.values()), default=Decimal())
    unit = unit_of(statement, others, size, kind, period.day, reading) if size else 1
    common = {"kind": kind, "place": statement.place, "filed_for": period.day}
    return [_row(one, unit) | _identity(owner, reading) | common for one in found]


def _drop_second_car(capital_rows: Rows, others: Rows, reading: Reading) -> None:
    """Drop the capital statement's CAR where another gives one, and warn if they differ.

    The capital statement repeats the CAR of the table of ratios, which is the one to use.
    """
    cars = {(row["scope"], row["period_end"]): row["car_pct"] for row in others if "car_pct" in row}
    for row in capital_rows:
        car = cars.get((row["scope"], row["period_end"]))
        if car is not None and abs((second := row.pop("car_pct", car)) - car) > 0.1:
            message = (
                f"{row['place']}: the capital statement gives a CAR of {second}, but the table of "
                f"ratios gives {car}, which was used. Check it against the report."
            )
            reading.note("warning", "ratio_gap", message, row["period_end"])


def _read_bank(statements: list[Statement], reading: Reading) -> Rows:
    """One bank's rows. A fault in one statement does not lose the others."""
    wordings = wordings_of(reading.labels)
    bank_readers = [
        StatementReader(s, wordings, reading) for s in statements if s.kind in STATEMENTS
    ]
    drop_rural_slogan(bank_readers)
    capital_rows, rest = Rows(), Rows()
    for reader in own_statements(bank_readers, reading):
        statement = reader.statement
        others = [other for other in statements if other is not statement]
        try:
            rows = _rows(reader, bank_readers, others, reading)
        except Unreadable as fault:
            place = "" if str(fault).startswith(statement.place) else f"{statement.place}: "
            reading.note("error", fault.code, f"{place}{fault}")
        else:
            (capital_rows if statement.kind == "capital" else rest).extend(rows)
    _drop_second_car(capital_rows, rest, reading)
    return rest + capital_rows


def _account_for_the_rest(
    statements: list[Statement], titles: dict[str, str], reading: Reading
) -> None:
    """Report the tables that are no statement, and the titles under which nothing was found."""
    for statement in statements:
        labels = [row.label for row in statement.rows if row.cells]
        if statement.kind is None and len(labels) > 2:
            message = (
                f"{statement.place}: the table that starts with {labels[0][:60]!r} is no statement "
                "that jamin knows, and was not read. If it is one, give it its title."
            )
            reading.note("warning", "passed_over", message)
    # A sharia unit's statement does not stand in for its bank's.
    own = {one.kind for one in statements if not one.is_of_unit} & STATEMENTS.keys()
    found = own or {one.kind for one in statements}
    for kind, place in titles.items():
        if kind in STATEMENTS and kind not in found:
            message = f"{place}: no figures were found under the title of the {STATEMENTS[kind]}."
            reading.note("error", "incomplete", f"{message} {RETYPE}")


def _titles(page: Page) -> Iterable[str]:
    """The kind of each statement that a page announces."""
    for text in page.phrases:
        if not text.is_figure and (kind := title_kind(text.text)) and page.shows(text):
            # "Informasi Lain" may also be the list of directors.
            yield "other" if text.text.lower().startswith("laporan informasi") else kind


def read_ojk(pages: Iterable[Page], reading: Reading) -> bool:
    """Read the OJK statements on some pages into `reading`, and say whether there were any.

    If there are none, nothing is reported.
    """
    wordings = wordings_of(reading.labels)
    report, titles = Report(wordings, bool(reading.options.bank)), dict[str, str]()
    for page in pages:
        report.add_page(page, tables(page, wordings.likeness))
        titles = dict.fromkeys(_titles(page), page.name or "the report") | titles
    statements = report.statements
    if list(titles) != ["other"] and all(one.kind not in STATEMENTS for one in statements):
        return False
    rows = [
        row
        for bank_statements in by_owner(statements)
        for row in _read_bank(bank_statements, reading)
    ]
    _account_for_the_rest(statements, titles, reading)
    if rows:
        reading.add_statements(rows)
    elif not any(finding.severity == "error" for finding in reading.findings):
        reading.note("notice", "not_needed", "This OJK report holds nothing that jamin uses.")
    return True
