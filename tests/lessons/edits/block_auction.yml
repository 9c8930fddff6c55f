parameters: {case: blocks_synthetic}
by_hand:
  - edit: {"block_price = 40  #": "block_price = 15  #"}
    why: The smelter still sets the price at 20, so the block gains 100 × 5.
    says: ["accepts the block, which gains €500", "no side payment is needed"]
  - edit: {"block_price = 40  #": "block_price = 45  #"}
    why: >-
      Rejected, it forgoes 100 × (70 − 45). Accepted, it loses 100 × (45 − 20), and welfare is
      6,000 + 800 − 4,500 = 2,300, against 60 × 30 = 1,800.
    says: ["would gain €2,500", "a levy of 25 €/MWh", "Welfare is €500 higher"]
  - edit: {"block_size = 100  #": "block_size = 200  #"}
    why: Buyers want only 120 MW, so neither design can accept it. It forgoes 200 × (70 − 40).
    says: ["would gain €6,000", "no side payment is needed"]
