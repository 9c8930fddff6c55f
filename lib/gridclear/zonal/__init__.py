"""The Italian auction: zonal prices for sellers, and one price for buyers."""

from gridclear.cases.kinds.zonal import read_zonal_case
from gridclear.cases.kinds.zonal_case import ZonalCase
from gridclear.zonal.auction import Auction, clear_auction
from gridclear.zonal.model import PrintedModel

__all__ = ["Auction", "PrintedModel", "ZonalCase", "clear_auction", "read_zonal_case"]
