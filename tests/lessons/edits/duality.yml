parameters: {case: three_units}
by_hand:
  - edit: {"load = 300  #": "load = 400  #"}
    why: Coal costs 6,000 and gas 6,750 at capacity. Oil's 50 MW cost 3,500, at a margin of 60 + 20.
    says: ["The hour costs €16,250", "balance is 80.00 €/MWh", "80.00 €/MWh still clears the market"]
  - edit: {"startup_cost = 2000  #": "startup_cost = 1440  #"}
    why: Gas breaks even at 120 MW and 54 €/MWh. L is 16,200 − 4,800, against a cost of 11,440.
    says: ["At 54.00 €/MWh, supply jumps from 200 to 320 MW", "peaks €40 below"]
