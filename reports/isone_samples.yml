# Near-optimal schedules of five days of real offers: gridclear report --jobs isone_samples
# gridclear cannot download these. The folder isone-offers-2025-06 must hold ISO New England's
# day-ahead offer reports, hbdayaheadenergyoffer_20250622.csv to _20250626.csv. The load is the
# hourly generation that EIA-930 gives for ISO New England, in the columns period and load.
format: 1
jobs:
  - name: isone_offers
    notebook: near_optimal_sample
    parameters:
      case: isone-offers-2025-06
      load: isone-load-2025-06/load.csv
      reserve_rule: none
      hours: 24
    sweep:
      start: [2025-06-22, 2025-06-23, 2025-06-24, 2025-06-26]
  - name: isone_offers_17h  # the source has no load for 17:00 on this day, and gives it as 0
    notebook: near_optimal_sample
    parameters:
      case: isone-offers-2025-06
      load: isone-load-2025-06/load.csv
      reserve_rule: none
      hours: 17
    sweep:
      start: [2025-06-25]
