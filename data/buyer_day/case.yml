# The scenarios were drawn once. A day's level strays from the forecast by a lognormal factor
# of 20%, and each hour by a further 6%. Volume rises by half as much as the level.
format: 1
kind: buyer
label: synthetic
currency: EUR
description: An energy service company and a factory
source: Made for gridclear
licence: MIT
notes:
  - One day stands for the whole term of the contracts.
