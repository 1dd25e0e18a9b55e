"""python -m jamin"""

import sys

from jamin.flows.cli import main

sys.exit(main())
