import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from tests.support.commands import Jamin
from tests.support.server import without_server

PROJECT = Path(__file__).parents[2]


def test_a_wheel_runs_read_only_with_no_home_from_a_folder_with_modules_of_its_own(tmp_path):
    (wheel,) = WheelBuilder(str(PROJECT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")
    folder = Jamin(tmp_path / "folder")
    for name in ("config", "tasks", "flows", "schemas", "warehouse", "polars", "prefect"):
        folder.write(f"{name}.py", "raise SystemExit('a module of the user was imported')")
    script = site / "script.py"
    # As the script that release 1.0.0 installed.
    script.write_text(
        "import sys, jamin.flows.cli as cli\nprint(cli.__file__)\nsys.exit(cli.main())"
    )
    # With no server named, the command starts its own.
    alone = without_server(PYTHONPATH=str(site), HOME=str(home := tmp_path / "home"))
    for name in (
        "PREFECT_HOME",
        "XDG_CACHE_HOME",
        "XDG_CONFIG_HOME",
        "NUMBA_CACHE_DIR",
        "MPLCONFIGDIR",
    ):
        alone.pop(name, None)
    # Root ignores permissions, but nobody can make a folder where a file is.
    home.mkdir()
    in_home = {home / name for name in (".cache", ".config", ".matplotlib", "Library")}
    for blocked in in_home | {module.with_name("__pycache__") for module in site.rglob("*.py")}:
        blocked.touch()
    ran = subprocess.run(
        [sys.executable, script, "demo"], cwd=folder.root, env=alone, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.startswith(str(site))
    assert len(folder.table("invoices")) == 75
    assert set(home.iterdir()) == in_home
    assert list(tmp_path.rglob("*.nbi")) == []
    assert "matplotlib" not in ran.stderr.lower()
    assert "INFO" not in ran.stderr
