parameters: {iterations: 3, paths: 5}
by_hand:
  - edit: {"price_today = 45  #": "price_today = 55  #"}
    why: Today's price beats tomorrow's mean of 50, so 10 × 100 × 55.
    says: ["releases 10 hm³ today, and expects to earn €55,000. One more hm³ is worth €5,500"]
  - edit: {"turbine = 4  #": "turbine = 1  #"}
    why: There is water for 1 hm³ in every period, at mean prices of 45, 40, 50 and 65.
    says: ["The best expected profit is €20,000", "water value, which is 0 €/MWh"]
  - edit: {"turbine = 4  #": "turbine = 30  #", "capacity = 10  #": "capacity = 30  #"}
    why: >-
      No limit binds. Water kept to the last period earns 65, and before the third it is worth
      (65 + 70) / 2 = 67.5. So 100 × (67.5 × (6.5 + 3) + 65 × 4 / 2 + 40 × 2 / 2).
    says: ["The best expected profit is €81,125", "water value, which is 67.5 €/MWh"]
