"""The tutorial's commands run, and print what it shows."""

import re
import shlex
import subprocess
from pathlib import Path

from jamin.cli.main import main

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_tutorial(prefect_server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    typed = "".join(re.findall(r"(?s)```console\n(.*?)```", PAGE))
    used = set()
    for step in re.split(r"(?m)^\$ ", typed)[1:]:
        command, *shown = step.splitlines()
        program, *arguments = shlex.split(command)
        if program == "cd":
            monkeypatch.chdir(*arguments)
        elif program == "jamin":
            assert main(arguments) == 0, command
            used.add(arguments[0])
        else:
            subprocess.run(command, shell=True, check=True)
        printed = capsys.readouterr().out
        assert [line for line in shown if line not in printed] == [], printed
    assert {"status", "run", "explain", "issue", "compare", "close", "verify"} <= used
