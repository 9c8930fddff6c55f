parameters: {}
by_hand:
  - edit: {"startup_cost = 800  #": "startup_cost = 400  #"}
    why: A second start costs less than the €500 lost in the dip. The profit is 4,000 - 2 × 400.
    says: ["outputs are 100, 0, 100 MW, and it earns €3,200", "runs only when the price covers"]
  - edit: {"rivals = [(70, 40), (100, 70)]  #": "rivals = [(70, 40), (100, 42)]  #"}
    why: Withholding earns 80 × 12 = 960, and selling everything earns 100 × 10.
    says: ["Withholding does not pay. The unit earns €1,000 on 100 MW."]
  - edit: {"future_prices = [40, 80]  #": "future_prices = [20, 60, 130]  #"}
    why: >-
      With no contract it earns 0, 3,000 or 10,000. The mean of 4,333.3 needs a price of 73.3. The
      worse half has a mean of 1,000, so an equal mix is worth 2,666.7, and needs 56.7.
    says: ["4,333.3", "73.3", "2,666.7", "56.7", "library on the break-even prices"]
