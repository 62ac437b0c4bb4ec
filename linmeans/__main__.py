"""Run the command line as ``python -m linmeans``."""

import sys

from linmeans.cli import main

if __name__ == "__main__":
    sys.exit(main())
