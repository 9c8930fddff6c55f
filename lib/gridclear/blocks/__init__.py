"""Europe's day-ahead auction: blocks and conditional orders, uniform prices, and no losses."""

from gridclear.blocks.auction import BlockAuction, clear_blocks
from gridclear.blocks.checker import check_auction

__all__ = ["BlockAuction", "check_auction", "clear_blocks"]
