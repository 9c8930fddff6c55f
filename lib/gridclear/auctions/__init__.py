"""Order-book auctions. Import them from `gridclear.zonal` and `gridclear.blocks`."""
