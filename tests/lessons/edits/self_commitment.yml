parameters: {case: tests/lessons/edits/small_fleet, seeds: [1]}
by_hand:
  - edit: {"demand = 130  #": "demand = 170  #"}
    why: >-
      With steam on, the peaker sets a price of 80, at which steam earns 40 × 50 - 600 = 1,400.
      With it off, 20 MW are shed.
    says: ["1,400", "It is cheapest to have steam on. Steam can do no better"]
  - edit: {"[0, 600, 0],  #": "[0, 0, 0],  #"}
    why: Steam sets the price at its own cost of 40, and earns nothing whether it is on or off.
    says: ["It is cheapest to have steam on. Steam can do no better"]
  - edit: {"[0, 600, 0],  #": "[0, 1500, 0],  #"}
    why: Steam's 30 MW would cost 2,700 against 2,400. But at 80 it would earn 2,000, and start.
    says: ["It is cheapest to have steam off", "No forecast can be both right and acted on"]
