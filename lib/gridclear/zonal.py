"""Zonal auctions: market splitting, and Italy's rules with one purchase price for buyers."""

from gridclear.auctions.beraldi.printed_model import PrintedModel
from gridclear.auctions.zonal_auction import Auction, clear_auction
from gridclear.cases.kinds.zonal import read_zonal_case
from gridclear.cases.kinds.zonal_case import ZonalCase

__all__ = ["Auction", "PrintedModel", "ZonalCase", "clear_auction", "read_zonal_case"]
