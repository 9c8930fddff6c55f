"""Lists of names in messages and notes."""

from collections.abc import Iterable


def listing(names: Iterable[object], most: int = 6) -> str:
    """The first few of some names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more
