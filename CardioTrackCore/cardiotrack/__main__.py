"""`python -m cardiotrack`."""

import sys

from cardiotrack.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
