"""Files that are saved again, renamed, copied and brought back: which rows are then in force."""

import re
import shutil

import pytest

import jamin as api
from tests.support.billing import event, payment
from tests.support.stages import csv, one
from tests.support.two_banks import SETTINGS, TN, Workspace, table

V1, V2, V3 = (table(A=amount, B=20) for amount in (11, 12, 13))
NO_EVENTS = "bank_id,event_date,event\n"


def deposits(record):
    """Each bank's deposits in Rp tn, in order of date."""
    rows = record.statements.group_by("bank_id", maintain_order=True).agg("customer_deposits_idr")
    assert record.findings.filter(severity="error").is_empty()
    return {bank: [amount / TN for amount in amounts] for bank, amounts in rows.iter_rows()}


def remedy(record, code):
    return re.search(r"run jamin (.+)$", one(record.findings, code=code)["message"])[1].split()


def test_a_corrected_code_leaves_no_phantom_bank_to_bill(space, tmp_path):
    space.taken_in({"s.csv": table(AX=10, B=20)})
    space.move(tmp_path / "moved")
    space.bring({"s.csv": table(A=10, B=20)})
    assert "saved again without the statements of AX for 2023-12-31" in space.run().summary
    assert space.table("invoices").select("bank_id", "total_idr").rows() == [
        ("A", 10**10),
        ("B", 2 * 10**10),
    ]
    assert space.table("banks")["bank_id"].to_list() == ["A", "B"]
    assert one(space.table("data_issues", code="rows_retired"))["file"] == "s.csv"


def test_a_file_overwritten_each_month_keeps_its_other_dates_and_a_blanked_cell_goes(space):
    space.taken_in({"s.csv": table("2023-10-31", A=1, B=2)})
    record = space.taken_in({"s.csv": table("2023-11-30", A=3, B=4)})
    assert (deposits(record), len(record.findings)) == ({"A": [1, 3], "B": [2, 4]}, 0)
    record = space.taken_in({"s.csv": table("2023-10-31", A=(5, None))})
    assert deposits(record) == {"A": [5, 3], "B": [4]}
    assert record.statements["car_pct"].to_list() == [None, 20, 20]
    assert "without car_pct of A" in one(record.findings, code="figures_retired")["message"]


def test_a_dropped_failure_is_warned_of_and_one_command_retires_it_alone(space):
    failure, opening = "A,2021-11-01,failure\n", "B,2001-01-01,opening\n"
    space.taken_in({"s.csv": V1, "events.csv": NO_EVENTS + failure})
    space.taken_in({"events.csv": NO_EVENTS + failure + opening})
    space.bring({"events.csv": NO_EVENTS + opening})
    said = space.run().summary
    assert "they still count: the failure of A on 2021-11-01" in said
    assert space.table("invoices")["bank_id"].to_list() == ["B"]
    command = re.search(
        r"run jamin (.+)$", one(space.table("data_issues", code="event_dropped"))["message"]
    )[1]
    space(*command.split())
    record = space.taken_in()
    assert record.lifespans["bank_id"].to_list() == ["B"]
    assert "event_dropped" not in record.findings["code"]
    space(*command.split(), "--undo")
    assert "failure" in space.taken_in().lifespans["event"]


def test_withdrawing_the_corrected_file_says_that_the_wrong_one_is_in_force_again(space):
    space.taken_in({"s.csv": V1, "events.csv": event("A", "failure", "2023-11-01")})
    space.taken_in({"events.csv": NO_EVENTS})
    assert "has no later version" in space("withdraw", "events.csv:events", status=1).err
    said = space("withdraw", "events.csv").out
    assert "event_dropped" in space.taken_in().findings["code"]
    space("withdraw", re.search(r"before it is in force again.*withdraw (\w+)", said)[1])
    assert space.taken_in().lifespans.is_empty()


@pytest.mark.parametrize(
    ("code", "before", "after", "left"),
    [
        (
            "bank_dropped",
            csv({"bank_id": "A", "name": "Bank A"}, {"bank_id": "Z", "name": "Bank Z"}),
            csv({"bank_id": "A", "name": "Bank A"}),
            lambda record: "Z" in record.descriptions["bank_id"],
        ),
        (
            "payment_dropped",
            payment("2024H1", "2024-01-30", 5, "A"),
            payment("2024H1", "2024-01-31", 7, "B"),
            lambda record: "A" in record.payments["bank_id"],
        ),
    ],
)
def test_a_dropped_bank_or_payment_counts_until_it_is_retired(space, code, before, after, left):
    space.taken_in({"s.csv": V1, "t.csv": before})
    record = space.taken_in({"t.csv": after})
    assert left(record)
    space(*remedy(record, code))
    assert not left(space.taken_in())


def test_a_payment_moved_to_another_bank_on_the_same_day_is_counted_once(space):
    space.taken_in({"s.csv": V1, "paid.csv": payment("2024H1", "2024-01-30", 5, "A")})
    record = space.taken_in({"paid.csv": payment("2024H1", "2024-01-30", 5, "B")})
    assert record.payments["bank_id"].to_list() == ["B"]
    assert "the payment by A on 2024-01-30" in one(record.findings)["message"]


@pytest.mark.parametrize("how", ["new name", "moved", "restored", "put back", "renamed over"])
def test_version_1_wins_when_it_arrives_last(space, tmp_path, how):
    space.taken_in({"s.csv": V1})
    if how == "put back":
        (space.root / "inbox" / "s.csv").unlink()
    if how == "renamed over":
        space.rename("s.csv", "old.csv")
    assert deposits(space.taken_in({"t.csv" if how == "put back" else "s.csv": V2}))["A"] == [12]
    if how == "moved":
        space.move(tmp_path / "moved")
    if how == "restored":
        space = Workspace(api.backup(space.root).folder)
    if how == "renamed over":
        space.rename("old.csv", "s.csv")
    assert deposits(space.taken_in({"again.csv" if how == "new name" else "s.csv": V1}))["A"] == [
        11
    ]


def test_keeping_the_last_version_beside_the_new_one_gives_the_newest(space):
    space.taken_in({"s.csv": table(AX=11, B=20)})
    for version, amount in ((V2, 12), (V3, 13)):
        space.rename("s.csv", "s_old.csv")
        assert deposits(space.taken_in({"s.csv": version})) == {"A": [amount], "B": [20]}


def test_a_renamed_file_whose_name_goes_to_other_banks_is_a_file_of_its_own(space):
    space.taken_in({"s.csv": V1})
    space.rename("s.csv", "commercial.csv")
    assert list(deposits(space.taken_in({"s.csv": table(C=1)}))) == ["A", "B", "C"]


def test_tidying_or_copying_the_inputs_undoes_no_restatement(space, tmp_path):
    space.taken_in({"a.csv": V1})
    (fix := tmp_path / "fix.csv").write_text(V2)
    space.taken_in(inputs=[fix])
    space.rename("a.csv", "done/a.csv")
    assert deposits(space.taken_in())["A"] == [12]
    copy = shutil.copytree(space.root / "inbox", tmp_path / "copy")
    shutil.copy(fix, copy)
    assert deposits(space.taken_in(inputs=[copy]))["A"] == [12]


def test_versions_follow_a_rename_and_an_input_folder_that_moves_with_the_workspace(tmp_path):
    space = Workspace.made(tmp_path / "project" / "workspace")
    (folder := tmp_path / "project" / "in").mkdir()
    (folder / "s.csv").write_text(table(AX=11, B=20))
    space.taken_in(inputs=[folder])
    (folder / "s.csv").rename(folder / "t.csv")
    space.taken_in(inputs=[folder])
    moved = (tmp_path / "project").rename(tmp_path / "moved")
    (moved / "in" / "t.csv").write_text(V2)
    record = Workspace(moved / "workspace").taken_in(inputs=[moved / "in"])
    assert deposits(record) == {"A": [12], "B": [20]}


def test_files_of_one_name_in_two_input_folders_are_two_files(space, tmp_path):
    for bank in "AB":
        (folder := tmp_path / bank / "reports").mkdir(parents=True)
        (folder / "s.csv").write_text(table(**{bank: 1}))
        record = space.taken_in(inputs=[folder])
    assert list(deposits(record)) == ["A", "B"]


@pytest.mark.parametrize("name", ["thousands-q4.csv", "thousands/s.csv"])
def test_a_file_renamed_to_match_a_pattern_is_read_again(space, name):
    space.write("jamin.toml", f'{SETTINGS}[ingest.files."thousands*"]\nunit = "thousand"')
    rows = csv({"bank_id": "A", "period_end": "2023Q4", "deposits": 10**10})
    assert deposits(space.taken_in({"s.csv": rows})) == {"A": [0.01]}
    space.rename("s.csv", name)
    record = space.taken_in()
    assert (deposits(record), record.statements["source_files"][0]) == ({"A": [10]}, name)


def dated(name, value, *days, **bank):
    return csv(*(bank | {"period_end" if bank else "date": day, name: value} for day in days))


SEP, NOV, DEC = "2022-09-30", "2023-11-30", "2024-12-31"


@pytest.mark.parametrize(
    ("code", "name", "bank", "after", "left"),
    [
        ("statement_dropped", "car_pct", {"bank_id": "A"}, (SEP, DEC), lambda r: r.statements),
        ("rating_dropped", "grade", {"bank_id": "A"}, (SEP,), lambda r: r.ratings),
        ("macro_dropped", "risk_free_pct", {}, ("2023-11-29",), lambda r: r.macro),
    ],
)
def test_a_date_dropped_from_a_file_that_has_not_moved_on_is_warned_of(
    space, code, name, bank, after, left
):
    space.taken_in({"t.csv": dated(name, 9, *{SEP, DEC} & {*after}, NOV, **bank)})
    record = space.taken_in({"t.csv": dated(name, 9, *after, **bank)})
    assert len(left(record)) == len(after) + 1
    assert f"for {NOV}" in one(record.findings, code=code)["message"]
    space(*remedy(record, code))
    assert len(left(space.taken_in())) == len(after)
