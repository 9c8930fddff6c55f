format: 1
kind: New Zealand
label: constructed
currency: NZD
description: Two islands and a DC link, in which the largest unit's output sets the reserve
source: Written for gridclear
licence: MIT
