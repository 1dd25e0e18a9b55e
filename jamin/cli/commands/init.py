"""jamin init"""

from argparse import Namespace

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.init import make_workspace
from jamin.warehouse.workspace import Workspace


def main(request: Request, args: Namespace) -> int:
    """Make a workspace, and say what is in it."""
    make_workspace(space := Workspace(args.folder or request.workspace))
    show(
        [
            f"The workspace {space.root} is ready.",
            "  jamin.toml  holds the settings, and shows every default.",
            "  templates/  has the headers of each input table.",
            "  inbox/      is for your filings and tables. Put them there, and run jamin run.",
        ]
    )
    return 0
