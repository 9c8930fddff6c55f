"""Where the `gridclear` command, and `python -m gridclear`, begin."""

import sys


def main() -> int:
    try:
        from gridclear.reports.runner import cli  # takes long enough for a Ctrl-C to land in it
    except KeyboardInterrupt:
        return 130
    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
