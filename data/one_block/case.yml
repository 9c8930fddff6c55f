format: 1
kind: zonal
description: One hour, and one block order that no uniform price supports
label: constructed
currency: EUR
source: written for gridclear
licence: MIT
