"""Real inputs that may not be redistributed, kept in `shared/data` beside the checkout."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def shared(name):
    """The path of a real input. Skips the test where it is absent."""
    if not (FOLDER / name).exists():
        pytest.skip(f"the real input {name} is not beside this checkout")
    return FOLDER / name
