parameters: {hours: 1}
by_hand:
  - edit: {"weak_reactance = 1  #": "weak_reactance = 2  #"}
    why: >-
      A quarter of coal's output crosses the weak line, so coal gives 120 MW and gas 30. The line's
      dual is 4 × 30, and the north's shift factor is a half.
    says: ["The hour costs €3,900", "-10 in the north, 20 in the east, 50 in the city", "rent is €3,600"]
  - edit: {"weak_capacity = 30  #": "weak_capacity = 70  #"}
    why: Coal serves all 150 MW, and only 50 cross the weak line.
    says: ["The hour costs €3,000", "Every bus has a price of 20 €/MWh", "the same market"]
