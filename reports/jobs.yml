# What `make reports` runs. Each job has a name, a notebook and, optionally, parameters.
format: 1
jobs:
  - notebook: start_here
  - name: commitment_day
    notebook: commitment_day
    parameters: {case: rts_gmlc, start: 2020-07-20}
  - notebook: near_optimal_sample
  - name: near_optimal_rts_gmlc_area
    notebook: near_optimal_commitment
    parameters: {case: rts_gmlc_area, start: 2020-07-20, days: 2, time_limit: 12}
  - name: near_optimal_commitment
    notebook: near_optimal_commitment
  - name: responsive_demand
    notebook: responsive_demand
  - notebook: italian_test_problems
  - notebook: zonal_auction
  - name: block_auction
    notebook: block_auction
    parameters: {case: blocks_synthetic}
  - notebook: survivable_market
  - notebook: survivable_gaps
  - notebook: energy_reserve_market
  - notebook: bidding_game
  - notebook: pricing_rules
  - notebook: producer_decisions
  - notebook: hydro_water_values
  - notebook: buyer_decisions
  - notebook: pool_auctions
