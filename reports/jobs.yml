# What `make reports` runs. Each job has a name, a notebook and, optionally, parameters.
# The longest come first, as two run at a time. No time limit here should ever be reached.
format: 1
jobs:
  - notebook: responsive_demand
  - notebook: bidding_game
  - notebook: near_optimal_sample
  - notebook: near_optimal_commitment
  - notebook: self_commitment
  - notebook: real_time_market
  - notebook: market_report
  - notebook: compare_scenarios
  - notebook: survivable_gaps
  - notebook: commitment_day
  - notebook: pricing_rules
  - notebook: survivable_market
  - notebook: pool_auctions
  - notebook: hydro_water_values
  - notebook: storage
  - notebook: scarcity
  - notebook: security
  - notebook: new_zealand
  - notebook: flow_based
  - notebook: investment
  - notebook: market_power
  - notebook: transmission_rights
  - notebook: italian_test_problems
  - notebook: producer_decisions
  - notebook: buyer_decisions
  - notebook: zonal_auction
  - notebook: block_auction
    parameters: {case: blocks_synthetic}
  - notebook: energy_reserve_market
  - notebook: network_prices
  - notebook: duality
  - notebook: classroom_auction
  - notebook: start_here
