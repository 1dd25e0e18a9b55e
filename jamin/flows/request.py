"""What a command was asked to work on, and what came of it."""

from dataclasses import dataclass, field
from pathlib import Path

from jamin.config.rules import Rules
from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.warehouse.workspace import Workspace


def quarter_named(period: str) -> Quarter:
    """Parse a period such as 2023Q4 that came from the API or a deployment's parameter."""
    try:
        return Quarter.parse(str(period))
    except ValueError as error:
        raise JaminError(f"{error}.") from error


@dataclass(frozen=True)
class Outcome:
    """What a run, a backfill or a back-test reports when it has published."""

    summary: list[str]
    has_rejections: bool
    periods: list[str]
    # The errors and warnings of the last period, a line each.
    warnings: list[str]


@dataclass
class Request:
    """The options that all commands share. Registered deployments pass it as a parameter."""

    workspace: str = "."
    inputs: list[str] = field(default_factory=list)
    config: str | None = None
    scheme: str | None = None

    @property
    def space(self) -> Workspace:
        """The workspace's paths."""
        return Workspace(self.workspace)

    @property
    def roots(self) -> list[Path]:
        """The files and folders to read: those given with --input, or else the inbox."""
        inbox = self.space.inbox
        for path in self.inputs:
            if not Path(path).exists():
                raise JaminError(
                    f"{path}: there is no such file or folder. Check the --input path."
                )
        if self.inputs:
            return [Path(path) for path in self.inputs]
        return [inbox] if inbox.exists() else []

    def check(self) -> None:
        """Find faults in the settings and the input paths, before a run makes any file."""
        self.rules()
        if not (self.roots or self.space.database.exists()):
            raise JaminError(
                f"{self.space.root} has no inbox. Run jamin init and put filings in inbox/, or "
                "give --input."
            )

    def rules(self, otherwise: Rules | None = None) -> Rules:
        """Load the settings: from --config, else `otherwise`, else the workspace's jamin.toml.

        --scheme overrides all three.
        """
        if self.config or (not otherwise and self.space.settings.exists()):
            rules = Rules.load(Path(self.config or self.space.settings))
        else:
            rules = otherwise or Rules()
        return rules.overridden({"billing": {"scheme": self.scheme}}) if self.scheme else rules
