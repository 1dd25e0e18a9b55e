"""The record of who did what, and of how each period was run and closed."""

from datetime import date

from pandera.engines.polars_engine import DateTime

from jamin.schemas.base import Table, column, one_of, rupiah

COMMANDS = ("run", "backfill", "schedule", "backtest", "issue", "withdraw", "close", "reopen")


class Runs(Table):
    """One row a command that changed the workspace, and period that it concerned.

    Rows are only ever added. The figures are the period's, as published when the command ended.
    """

    __key__ = ("run_id", "period")
    period: str = column("The quarter, if the command concerned one.", optional=True)
    period_end: date = column("The last day of that quarter.", optional=True)
    run_id: int = column("The command's number, counting from 1.", ge=1)
    started_at: DateTime = column(
        "When it began, in UTC.", dtype_kwargs={"time_unit": "us", "time_zone": "UTC"}
    )
    user: str = column("The name given with --by, or else the login.")
    login: str = column("The account on the machine.")
    command: str = one_of(COMMANDS, "What was done.")
    note: str = column(
        "Why a period was reopened, that it was left closed, or what else was issued or held.",
        optional=True,
    )
    jamin_version: str = column("jamin's version.")
    code_version: str = column("A digest of jamin's code and the versions of its libraries.")
    library_versions: str = column("The libraries that can change a result.")
    settings_changed: str = column(
        "Each setting that differs from the period's last run, or else from the last run of any.",
        optional=True,
    )
    files_changed: str = column("The same for input files: the first 200.", optional=True)
    scheme: str = column("The scheme billed.", optional=True)
    premium_idr: int = rupiah("Its premium a year.", optional=True)
    basis: str = column("The headline basis.", optional=True)
    provision_idr: int = rupiah("The provision on that basis.", optional=True)
    verdict: str = column("Whether the fund is enough.", optional=True)
    previous_scheme: str = column("The scheme of the results that a run replaced.", optional=True)
    previous_premium_idr: int = rupiah("Their premium.", optional=True)
    previous_basis: str = column("Their headline basis.", optional=True)
    previous_provision_idr: int = rupiah("Their provision.", optional=True)
    invoices_issued: int = column("The guarantee invoices that it issued.", optional=True, ge=0)
    issued_idr: int = rupiah("Their total.", optional=True, signed=True)


class PeriodRuns(Table):
    """One row a period, as it was last run. An earlier jamin left the optional columns null."""

    __key__ = ("period",)
    period: str = column("The quarter.")
    layers: str = column("The user's settings as given, in JSON.")
    settings: str = column("Every setting as it stood for the quarter, in JSON.")
    code: str = column("A digest of the code.")
    arrival: int = column("The last `arrival` of an input that it saw.")
    run_id: int = column("Its row in `Runs`.", optional=True)
    figures: str = column("A digest of the figures dated up to the quarter.", optional=True)
    options: str = column("The command's --input, --config and --scheme, in JSON.", optional=True)
    opens_at_published: bool = column("The quarter before was published by then.", optional=True)
    opening_layers: str = column("That one's `layers`, if another command ran it.", optional=True)
    is_opening_restated: bool = column("Its figures had changed since.", optional=True)


class RunInputs(Table):
    """One row, `summary`, for the stored parts of the record; an earlier jamin had one a period."""

    __key__ = ("period",)
    period: str = column("The word summary, or a quarter.")
    mark: str = column("A digest of the files or figures behind it.")


class IssueRuns(Table):
    """One row an issued invoice, but for those that an earlier jamin issued."""

    __key__ = ("invoice_id",)
    invoice_id: str = column("The invoice.")
    run_id: int = column("The command that issued it.")


class Closings(Table):
    """One row a time that a period was closed."""

    __key__ = ("run_id",)
    run_id: int = column("The command that closed it.")
    period: str = column("The quarter.")
    checksum: str = column("SHA-256 of the zip file that holds the closed version.")
    reopened_in: int = column("The command that opened it again.", optional=True)
