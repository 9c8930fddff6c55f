format: 1
kind: commitment
label: constructed
currency: EUR
description: One hour in which wind falls 30 MW short of its forecast, checkable by hand
source: Written for gridclear
licence: MIT
