"""`python -m pyising`."""

import sys

from pyising.cli import main

if __name__ == "__main__":
    sys.exit(main())
