"""A temporary folder that lasts as long as the suite, and that all its workers see."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

if "JAMIN_TEST_FOLDER" not in os.environ:
    os.environ["JAMIN_TEST_FOLDER"] = tempfile.mkdtemp(prefix="jamin-tests-")
    atexit.register(shutil.rmtree, os.environ["JAMIN_TEST_FOLDER"], ignore_errors=True)

SUITE_FOLDER = Path(os.environ["JAMIN_TEST_FOLDER"])
