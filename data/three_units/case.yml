format: 1
kind: commitment
label: constructed
description: Two schedules of almost equal cost, checkable by hand
source: Written for gridclear
licence: MIT
