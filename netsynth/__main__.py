"""`python -m netsynth`."""

import sys

from netsynth.cli import main

if __name__ == "__main__":
    sys.exit(main())
