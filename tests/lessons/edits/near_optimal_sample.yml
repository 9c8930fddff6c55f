parameters: {case: three_units, tolerance: 0.002, samples: 1}
by_hand:
  - edit: {"demand = 130  #": "demand = 120  #", "steam_subsidy = 1  #": "steam_subsidy = 12  #"}
    why: >-
      20 MW cost 1,600 from the peaker and 2,110 from steam, whose subsidy is 600. The price falls
      from 80 to 30 on the base unit's 100 MW.
    says: ["raises the true cost by €510, and the units' surplus falls by €5,000"]
  - edit: {"steam_subsidy = 1  #": "steam_subsidy = 0.1  #"}
    why: A subsidy of 5 is less than the 10 by which steam is more expensive.
    says: ["A subsidy of 0.1 €/MW does not change any unit's output"]
  - edit: {"demand = 130  #": "demand = 250  #"}
    why: The units have 200 MW.
    says: ["**No answer.** The units cannot meet a load of 250 MW."]
