parameters: {hours: 2}
by_hand:
  - edit: {"ram = 100  #": "ram = 200  #"}
    why: The north's 250 MW put only 167 MW on the line. The fixed limits allow 100 + 200 MW.
    says: ["every zone has the same price", "€5,000 with fixed limits, and €5,000 with"]
  - edit: {"[20, 40, 90],  #": "[20, 70, 90],  #"}
    why: >-
      A MW of the line saves 70 / ⅔ = 105 from the north, and only 20 / ⅓ = 60 from the east. So
      the north sends 150 MW and the city makes 100, for 3,000 + 9,000.
    says: ["its shadow price is 105 €/MWh", "€12,000 with the flow-based domain"]
  - edit: {"[0, 0, 250],  #": "[0, 0, 800],  #"}
    why: The line lets in at most 300 MW, all from the east, and the city's plant has 300.
    says: ["200 MW of load is not served"]
