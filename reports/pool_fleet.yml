# The three pool designs on a day of RTS-GMLC's first area: gridclear report --jobs pool_fleet
format: 1
jobs:
  - name: pool_fleet
    notebook: pool_auctions
    parameters: {case: rts_gmlc_area, start: 2020-07-20, simplify: true}
