parameters: {hours: 4, commitments: 2}
by_hand:
  - edit: {"[0, 500],  #": "[0, 1000],  #"}
    why: 30 + 1,000 / 50 = 50. The hour costs 700 + 1,200 + 1,000, and the hull 1,000 + 10 × 50.
    says: ["its price, is 50 €/MWh", "between the dots, is €1,400", "on the duality gap and the five prices"]
  - edit: {"load = 110  #": "load = 90  #"}
    why: Base serves the load alone, and there the least cost is its own hull.
    says: ["At 90 MW the hull's slope, and so its price, is 10 €/MWh", "between the dots, is €0"]
  - edit: {"load = 110  #": "load = 160  #"}
    why: The units have 150 MW.
    says: ["**No answer.** The units cannot meet a load of 160 MW."]
