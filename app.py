"""Unmarked's entry point: the studio with no arguments, the command line with some."""

import gc
import sys


def main() -> None:
    from studio.cli import run  # Worker processes import this file again, and have no use for the command line.

    status = run(sys.argv[1:])
    gc.freeze()  # Collecting all the libraries' objects on the way out is slow.
    sys.exit(status)


if __name__ == "__main__":
    main()
