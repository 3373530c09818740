"""Unmarked's entry point: the studio with no arguments, the command line with some."""

import sys


def main() -> None:
    from studio.cli import run  # Worker processes import this file again, and have no use for the command line.

    sys.exit(run(sys.argv[1:]))


if __name__ == "__main__":
    main()
