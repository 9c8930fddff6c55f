# The outcomes were drawn once. Inflows peak with the snowmelt in May, and vary by a lognormal
# factor of 40%. Prices peak in winter, vary by 12%, and are lower when it is wet.
format: 1
kind: hydro
label: synthetic
currency: EUR
description: Three reservoirs, 52 weeks of 10 inflow and price outcomes
source: Made for gridclear
licence: MIT
