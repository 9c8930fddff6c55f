parameters: {hours: 3, rounds: 5}
by_hand:
  - edit: {'"min_down": [2, 1],  #': '"min_down": [1, 1],  #'}
    why: Steam may stop for the middle hour, so 26,000 - 4,000 - 3,000 - 4,000.
    says: ["has a welfare of €15,000", "they need no repair"]
  - edit: {"hour_demand = 60  #": "hour_demand = 80  #"}
    why: >-
      The identical units make 40 MW each, at 60. Steam alone has L = 80 × 60 = 4,800, and a welfare
      of 8,000 - 1,600 - 2,000 = 4,400.
    says: ["last price is 60.00 €/MWh. There is no duality gap.", "The duality gap is €400."]
  - edit: {"assumed_slope = 1  #": "assumed_slope = 2  #"}
    why: 20 + 3Q = 20 + (60 - Q) gives 15 and 45 MW. That costs (225 + 2,025 - 1,800) / 2 more.
    says: ["loses €225 of welfare"]
