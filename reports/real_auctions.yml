# Italy's and Iberia's real order books: gridclear report --jobs real_auctions
# It needs `gridclear download gme_2025_04 omie_2025_06_21` first.
format: 1
jobs:
  - name: iberia
    notebook: block_auction
    parameters: {case: omie_2025_06_21}
  - name: italy_border_prices
    notebook: block_auction
    parameters: {case: gme_2025_04, borders: price, time_limit: 600}
  - name: italy_border_flows
    notebook: block_auction
    parameters: {case: gme_2025_04, borders: flow, time_limit: 600}
