"""`python -m bilinred`."""

import sys

from bilinred._cli import main

if __name__ == "__main__":
    sys.exit(main())
