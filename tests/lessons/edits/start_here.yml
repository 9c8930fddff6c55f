parameters: {}
by_hand:
  - edit: {"load = 130  #": "load = 160  #"}
    why: 400 + 1,500 + 2,000 + 900. Oil's price leaves gas 50 × 50, which covers its start.
    says: ["The hour costs €4,800", "here, 90 €/MWh", "no unit loses money"]
  - edit: {"[10, 25, 40, 90],  #": "[10, 25, 55, 90],  #"}
    why: Gas would cost 1,200 + 30 × 55 = 2,850, and oil costs 2,700.
    says: ["Gas is not started", "none needs a make-whole payment"]
  - edit: {'to_numpy()]': 'to_numpy(), q[1] <= 30]'}
    why: 400 + 750 + 2,000 + 900. The library does not see the new constraint.
    says: ["The hour costs €4,050", "differs from gridclear's library on the least cost"]
  - edit: {').set_index("name")': ').set_index("name"); units.loc["wind"] = [45, 0]'}
    why: A fifth unit. 45 MW of wind, 40 of hydro and 45 of coal cost 400 + 1,125.
    says: ["The hour costs €1,525", "here, 25 €/MWh"]
  - edit: {"load = 130  #": "load = 250  #"}
    why: The units have 200 MW.
    says: ["**No answer.** The units cannot meet a load of 250 MW."]
