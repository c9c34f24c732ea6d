"""``python -m mira_trend``."""

import sys

from mira_trend.cli import main

if __name__ == "__main__":
    sys.exit(main())
