"""Three ways to clear a pool: single-period, multi-period and Walrasian auctions."""

from gridclear.cases.kinds.pool import PoolCase, read_pool_case
from gridclear.pool.auctions import multi_period_auction, single_period_auctions
from gridclear.pool.results import Auction, compare
from gridclear.pool.walrasian import WalrasianAuction, walrasian_auction

__all__ = [
    "Auction",
    "PoolCase",
    "WalrasianAuction",
    "compare",
    "multi_period_auction",
    "read_pool_case",
    "single_period_auctions",
    "walrasian_auction",
]
