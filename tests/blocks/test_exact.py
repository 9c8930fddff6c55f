"""The auction against enumeration, on seeded books with every kind of order."""

import pandas as pd
import pytest

from gridclear.blocks import check_auction, clear_blocks
from gridclear.solve import Options
from gridclear.zonal import read_zonal_case
from tests.blocks.enumeration import best_welfares
from tests.blocks.small import random_book


def _faults(auction, best):
    wrong = abs(auction.welfare - best) > 1e-5 or auction.status != "optimal"
    return check_auction(auction) + [f"{auction.status} at {auction.welfare}, not {best}"] * wrong


@pytest.mark.parametrize(
    "seeds", [range(20), pytest.param(range(20, 220), marks=pytest.mark.slow)], ids=str
)
def test_welfare_is_that_of_enumeration(seeds):
    """Every fourth book is also cleared on SCIP, and every fourth with side payments."""
    faults, binding = {}, 0
    for seed in seeds:
        book = random_book(seed)
        case, (no_loss, any_loss) = read_zonal_case(book), best_welfares(book)
        binding += any_loss > no_loss + 1e-6
        found = _faults(clear_blocks(case), no_loss)
        if seed % 4 == 0:
            found += _faults(clear_blocks(case, side_payments=True), any_loss)
        if seed % 4 == 1:
            found += _faults(clear_blocks(case, options=Options(solver="scip")), no_loss)
        faults |= {seed: found} if found else {}
    print(f"The no-loss rule binds in {binding} of {len(seeds)} books.")
    assert faults == {}
    assert binding >= len(seeds) / 3


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 40))]
)
def test_shuffling_rows_changes_nothing(seed):
    book = random_book(seed)
    shuffled = {name: table.sample(frac=1, random_state=seed) for name, table in book.items()}
    first, second = clear_blocks(book), clear_blocks(shuffled)
    for name in ("prices", "blocks", "conditions", "flows"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    awards = (
        auction.awards.set_index("id")["accepted"].sort_index() for auction in (first, second)
    )
    pd.testing.assert_series_equal(*awards, check_exact=True)
