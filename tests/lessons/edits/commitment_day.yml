parameters: {case: three_units}
by_hand:
  - edit: {"[0, 1510, 0],  #": "[0, 1490, 0],  #"}
    why: Steam now costs 1,490 + 900 against the peaker's 2,400, and base earns 50 × 100 less with it.
    says: ["The least cost is €7,790", "costs €10 more", "raises the surplus of base by €5,000"]
  - edit: {"[80, 130, 90]  #": "[110, 80, 110]  #", '"peaker", "min_up"]': '"peaker", "min_down"]'}
    why: The peaker covers both peaks for 1,600 + 5,600. It cannot stop for one hour, which wastes 10 × 60.
    says: ["The least cost is €7,200", "With minimum times, the least cost is €7,800"]
  - edit: {"= 480  #": "= 420  #"}
    why: No output may exceed 70 MW, so standby produces 10. One more MW of reserve saves 50 + 45.
    says: ["its price is 95 €/MW"]
