"""A workspace of two banks, whose stages are cached for the whole suite."""

import shutil

import jamin as api
from jamin.flows import jobs
from jamin.flows.request import Request
from tests.support.commands import Jamin
from tests.support.folder import SUITE_FOLDER
from tests.support.stages import QUICK, csv, one

TN = 10**12
SETTINGS = f"{QUICK}billing.scheme = 'flat'\n"


def table(period="2023Q4", **deposits):
    """Sound banks' statements, as in table(A=10, B=20). A pair is deposits in Rp tn, and CAR."""
    pairs = {bank: v if isinstance(v, tuple) else (v, 20) for bank, v in deposits.items()}
    return csv(
        *(
            {"bank_id": bank, "period_end": period, "customer_deposits_idr": amount * TN}
            | {"car_pct": car, "npl_pct": 2, "roa_pct": 2, "ldr_pct": 80}
            for bank, (amount, car) in pairs.items()
        )
    )


class Workspace(Jamin):
    @classmethod
    def made(cls, root):
        (cache := SUITE_FOLDER / "cache-of-two-banks").mkdir(exist_ok=True)
        (space := cls(root)).write("jamin.toml", SETTINGS)
        (root / ".jamin").mkdir()
        (root / ".jamin" / "cache").symlink_to(cache)
        (root / "inbox").mkdir()
        return space

    def copied(self, root):
        return type(self)(shutil.copytree(self.root, root, symlinks=True))

    def move(self, root):
        self.root = self.root.rename(root)

    def rename(self, name, to):
        (target := self.root / "inbox" / to).parent.mkdir(exist_ok=True)
        (self.root / "inbox" / name).replace(target)

    def run(self, period=None, **options):
        return api.run(self.root, period, **options)

    def taken_in(self, files=None, inputs=()):
        """The record after a run that stores the files and assesses nothing, with its findings."""
        self.bring(files or {})
        request = Request(str(self.root), list(map(str, inputs)))
        with jobs.open_job(request, jobs.without_prefect) as job:
            record = job.intake.record.compute_all()._replace(findings=job.intake.findings)
            job.commit_and_publish([], [])
        return record

    def provision(self, period):
        return one(self.table("loss_reserves", period=period, is_headline=True))["provision_idr"]

    def steps(self, period):
        rows = self.table("reserve_movements", period=period, basis="conservative")
        return dict(rows.select("movement", "amount_idr").rows())

    def documents(self, period):
        output = self.root / "output"
        paths = [*output.glob(f"report-{period}.*"), *output.glob(f"invoices/{period}/*")]
        return {path.name: path.read_bytes() for path in paths}
