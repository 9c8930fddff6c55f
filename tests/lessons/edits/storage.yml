parameters: {case: three_units}
by_hand:
  - edit: {"size = 12  #": "size = 30  #"}
    why: It sells 10 MWh at 90 and 10 at 70, and buys 10 at 20, 10 at 28 and 5 at 40.
    says: ["buys 25 MWh, sells 20 MWh, and earns €920"]
  - edit: {"efficiency = 0.8  #": "efficiency = 0.2  #"}
    why: The cheapest stored MWh costs 20 / 0.2, which is more than any price.
    says: ["The battery earns nothing", "none of these batteries saves anything"]
