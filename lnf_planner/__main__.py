"""``python -m lnf_planner`` is the ``lnf`` command."""

import sys

from lnf_planner.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
