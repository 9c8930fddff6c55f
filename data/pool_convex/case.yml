format: 1
kind: pool
label: constructed
description: Quadratic costs and utilities, no start-up costs
source: Made for gridclear
licence: MIT
