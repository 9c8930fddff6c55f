parameters: {}
by_hand:
  - edit: {"mill_bid = 60  #": "mill_bid = 75  #"}
    why: The mill now passes (14), and coal serves it. (50 × 275 + 70 × 75) / 350 = 54.29.
    says: ["Every buyer pays 54.29 €/MWh", "Every bid above that price is filled"]
  - edit: {"tie_capacity = 300  #": "tie_capacity = 220  #"}
    why: The link has room for 20 MW beyond hydro's 200. They lift the North's price from 40 to 70.
    says: ["The second stage moves 20 MW", "goes from 46.00 to 70.00"]
  - edit: {"# A constraint of your own can go here, such as model": "model", "<= 10).": "<= 10)"}
    why: >-
      10 MW of coal would save €200 of gas, and raise the price by only 6. So the North sells 210
      at 50, and the South 90 at 70, which is 56 on average. The library does not see the constraint.
    says: ["Every buyer pays 56.00 €/MWh", "differs from gridclear's library on the objective"]
