"""python -m jamin"""

import sys

from jamin.cli.main import main

sys.exit(main())
