parameters: {case: three_units, players: [base, steam], cap: 80, step: 10}
by_hand:
  - edit: {"[10, 20, 100],  #": "[10, 20, 60],  #"}
    why: Steam runs while 700 + 40 b is under 1,000 + 600, so up to 22. It earns 40 × 2, and is repaid 40 × 12.
    says: ["The best bid is 22 €/MWh, which earns €80", "make-whole payment of €480"]
  - edit: {"load = 110  #": "load = 145  #"}
    why: Steam sets the price at any bid, so it bids the cap and earns 45 × (40 − 20).
    says: ["The best bid is 40 €/MWh, which earns €900", "owes nothing to the recovery rule"]
  - edit: {"rivals_cap = 19  #": "rivals_cap = 14  #"}
    why: At the cap, a would earn 20 × 4 against 100 × 1 now, so only b moves, and nobody undercuts it.
    says: ["When the rivals move at once, bids settle from round 1"]
