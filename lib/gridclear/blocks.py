"""Europe's day-ahead auction: blocks and conditional orders, uniform prices, and no losses."""

from gridclear.auctions.block_auction import BlockAuction, clear_blocks
from gridclear.checks.auctions import check_auction

__all__ = ["BlockAuction", "check_auction", "clear_blocks"]
