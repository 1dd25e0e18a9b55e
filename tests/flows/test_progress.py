import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest

import jamin as api
from jamin.progress import count, reported_to
from tests.support.stages import QUICK
from tests.support.systems import small_system

WORK = """
import sys
from jamin.cli.terminal import progress_shown
from jamin.progress import count, say

with progress_shown():
    for done in range(201):
        count("Counting", done, 200, "[/odd]")
        if done == 100:
            say("Half way")
    count("Cut short", 1, 3)
print("rich" in sys.modules)
"""


def test_a_terminal_gets_a_bar_and_its_cursor_back():
    ours, theirs = pytest.importorskip("pty").openpty()
    terminal = os.environ | {"TERM": "xterm", "COLUMNS": "80", "PYTHONUTF8": "1"}
    command, shown = [sys.executable, "-c", WORK], b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=terminal) as run:
        os.close(theirs)
        with suppress(OSError):
            while more := os.read(ours, 4096):
                shown += more
        os.close(ours)
        assert run.stdout.read() == b"True\n"
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert re.search(r"Counting ━+ 200/200 \S+ \[/odd]", text)
    assert ("\rHalf way\r\n" in text, " of 200" in text, "1/3" in text) == (True, False, True)
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")


def test_a_log_gets_a_plain_line_for_each_tenth():
    run = subprocess.run([sys.executable, "-c", WORK], capture_output=True, text=True)
    tenths = [f"Counting: {done} of 200, [/odd]" for done in range(20, 201, 20)]
    assert run.stderr.splitlines() == [*tenths[:5], "Half way", *tenths[5:], "Cut short: 1 of 3"]
    assert run.stdout == "False\n"


def test_work_is_counted_again_when_it_is_repeated():
    lines = []
    with reported_to(lines.append):
        count("Nothing", 0, 0)
        for _ in range(2):
            count("Reading", 1, 1)
    assert lines == ["Reading: 1 of 1"] * 2


def test_a_run_counts_files_quarters_and_reports(jamin):
    jamin.write("jamin.toml", QUICK)
    jamin.bring(files := small_system())
    counts = {}
    with reported_to(print, lambda what, *at: counts.setdefault(what, []).append(at[:2])):
        api.run(jamin.root)
    assert counts["Reading files"] == [(done, len(files)) for done in range(len(files) + 1)]
    assert counts["Assessing quarters"][-1] == counts["Writing reports"][-1] == (1, 1)
