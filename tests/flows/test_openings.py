"""The roll-forward opens at what was published, and `runs` records what replaced it."""

import getpass
from datetime import UTC, datetime

import pytest

import jamin as api
from jamin.tasks.reporting.wording import rupiah
from tests.support.stages import one
from tests.support.two_banks import SETTINGS, table

RESTATED = {"s.csv": table(A=(10, 6), B=20)}
# The conservative LGD is 1 by default.
HALVED = f"{SETTINGS}reserve.lgd.conservative = 0.5"


def page(space):
    return space.documents("2024Q1")["report-2024Q1.html"].decode().replace("\xa0", " ")


@pytest.mark.parametrize(("is_restated", "is_halved"), [(True, False), (False, True), (True, True)])
def test_the_next_quarter_opens_at_the_published_provision(
    published, tmp_path, is_restated, is_halved
):
    opening = restated = published.provision("2023Q4")
    if is_restated:
        published.bring(RESTATED)
        (other := published.copied(tmp_path / "other")).run()
        assert (restated := other.provision("2023Q4")) > 2 * opening
    if is_halved:
        published.write("jamin.toml", HALVED)
    published.bring({"q1.csv": table("2024Q1", A=10, B=21)})
    published.run()
    *steps, closing = (amounts := published.steps("2024Q1")).values()
    assert (amounts["opening"], amounts["restatements"]) == (opening, restated - opening)
    assert amounts["assumptions"] == pytest.approx(-restated / 2 if is_halved else 0, abs=4)
    assert sum(steps) == closing == published.provision("2024Q1")
    assert published.provision("2023Q4") == opening
    assert f"The provision went from {rupiah(opening)} to" in page(published)
    by_bank = published.table("bank_movements", period="2024Q1")
    assert by_bank["restatements_idr"].to_list() == pytest.approx([restated - opening, 0], abs=2)
    assert "It moved most at " in page(published)
    if is_restated and is_halved:
        published("close", "--period", "2024Q1")
        assert api.verify(published.root, "2024Q1").agrees


def test_a_report_never_says_that_the_provision_went_from_an_unpublished_figure(space):
    space.bring({"s.csv": table(A=10, B=20), "q1.csv": table("2024Q1", A=10, B=21)})
    space.run()
    assert "Last quarter was not published" in page(space)
    assert "provision went from" not in page(space)


def test_a_run_that_replaces_a_period_says_by_how_much_and_is_on_record(published):
    began, old = datetime.now(UTC), published.provision("2023Q4")
    published.bring({"q1.csv": table("2024Q1", A=10, B=21)} | RESTATED)
    published.write("jamin.toml", HALVED)
    published.run()
    said, new = published.run("2023Q4").summary, published.provision("2023Q4")
    assert f"a provision of {rupiah(old)} with {rupiah(new)} ({rupiah(new - old, True)})" in said
    assert "2024Q1 still opens at the earlier provision" in said
    assert api.status(published.root).out_of_date == ["2024Q1"]

    published("issue", "--period", "2023Q4")
    published("close", "--period", "2023Q4", "--by", "Komite Audit")
    published("close", "--period", "2023Q4", "--undo", "--reason", "Koreksi auditor")
    published("withdraw", "q1.csv")
    runs = api.table("runs", published.root).sort("run_id")
    login = getpass.getuser()
    assert runs.select("run_id", "command", "period", "user", "note").rows() == [
        (1, "run", "2023Q4", login, None),
        (2, "run", "2024Q1", login, None),
        (3, "run", "2023Q4", login, None),
        (4, "issue", "2023Q4", login, None),
        (5, "close", "2023Q4", "Komite Audit", None),
        (6, "reopen", "2023Q4", login, "Koreksi auditor"),
        (7, "withdraw", None, login, None),
    ]
    rerun = one(runs, run_id=3)
    assert (rerun["previous_provision_idr"], rerun["provision_idr"]) == (old, new)
    assert (rerun["premium_idr"], rerun["jamin_version"]) == (6 * 10**10, api.__version__)
    assert began < rerun["started_at"] < datetime.now(UTC)
    assert "reserve.lgd.conservative.commercial: 1.0 to 0.5" in rerun["settings_changed"]
    assert (
        "added q1.csv" in rerun["files_changed"]
        and "new version of s.csv" in rerun["files_changed"]
    )
    assert (one(runs, run_id=4)["issued_idr"], one(runs, run_id=5)["provision_idr"]) == (
        3 * 10**10,
        new,
    )
    assert one(runs, run_id=7)["files_changed"].startswith("withdrew q1.csv")


def test_a_bank_that_gets_its_code_is_one_bank_in_the_roll_forward(published):
    published.bring(
        {"banks.csv": "bank_id,ticker\n901,A\n902,B\n", "q1.csv": table("2024Q1", A=10, B=21)}
    )
    published.run()
    by_bank = published.table("bank_movements", period="2024Q1")
    assert by_bank.select("bank_id", "restatements_idr").rows() == [("901", 0), ("902", 0)]


def test_a_new_headline_basis_is_not_told_as_a_fall_in_the_provision(published):
    published.write("jamin.toml", f"{SETTINGS}reserve.headline_basis = 'best_estimate'")
    assert "(best_estimate), which is on another basis" in published.run().summary
    assert one(published.table("runs"), run_id=2)["previous_basis"] == "conservative"
