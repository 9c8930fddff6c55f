parameters: {case: three_units}
by_hand:
  - edit: {"hour_load = 105  #": "hour_load = 120  #"}
    why: At the peaker's 200, consumers take 120 × (200 / 120)^-0.2 = 108 MW, which exceeds the base unit's 100.
    says: ["the price of 200 €/MWh is set by the peaker unit"]
  - edit: {"hour_load = 105  #": "hour_load = 60  #"}
    why: >-
      At 20, consumers take 60 × 6^0.2 = 86 MW. The chart's loads end at 72 MW, so fixed demand
      never needs the peaker.
    says: ["the price of 20 €/MWh is set by the base unit", "does not steady the price"]
  - edit: {"hour_load = 105  #": "hour_load = 200  #"}
    why: The units have 150 MW.
    says: ["**No answer.** The units cannot meet a load of 200 MW."]
