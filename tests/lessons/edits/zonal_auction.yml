parameters: {}
by_hand:
  - edit: {"link_capacity = 50  #": "link_capacity = 150  #"}
    why: Hydro serves every bid. 200 × 280 + 10 × 10 + 20 × 40 = 56,900.
    says:
      - 20 €/MWh in the South, and welfare is €56,900. It rejects no bid
      - all three rules reach the same welfare
  - edit: {"mill_bid = 30  #": "mill_bid = 70  #"}
    why: >-
      Both small bids are above the PUN of (20 × 110 + 80 × 120) / 230, so gme loses only the
      foundry's (80 − 60) × 20. The mill is still below
      the South's 80, so paper loses its (70 − 20) × 10.
    says: ["230 MW, at a PUN of 51.30", "`gme` loses €400 of welfare, and `paper` loses €500"]
  - edit: {"[balance, *limits]": "[balance, *limits, q[0] <= 100]"}
    why: >-
      Gas sets both prices, and only the cities buy. 200 × 300 − 100 × 20 − 100 × 80 = 50,000.
      The library does not see the new constraint.
    says: ["80 €/MWh in the North", "welfare is €50,000", "differs from gridclear's library"]
