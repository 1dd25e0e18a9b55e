import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from tests.support.commands import Jamin

PROJECT = Path(__file__).parents[2]


def test_a_wheel_runs_from_a_folder_with_modules_of_its_own(tmp_path):
    (wheel,) = WheelBuilder(str(PROJECT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")
    folder = Jamin(tmp_path / "folder")
    for name in ("config", "tasks", "flows", "schemas", "warehouse", "polars", "prefect"):
        folder.write(f"{name}.py", "raise SystemExit('a module of the user was imported')")
    script = site / "script.py"
    script.write_text(
        "import sys, jamin.flows.cli as cli\nprint(cli.__file__)\nsys.exit(cli.main())"
    )
    # With no server named, the command starts its own.
    alone = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
    alone |= {"PYTHONPATH": str(site), "HOME": str(home := tmp_path / "home")}
    ran = subprocess.run(
        [sys.executable, script, "demo"], cwd=folder.root, env=alone, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.startswith(str(site))
    assert len(folder.table("invoices")) == 75
    assert not (home / ".prefect").exists()
    assert "INFO" not in ran.stderr
