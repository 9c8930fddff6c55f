parameters: {case: three_units}
by_hand:
  - edit: {"load = 110  #": "load = 145  #"}
    why: Steam is marginal at 45 MW and 30 €/MWh. Base gains 100 × 20, and steam loses its start.
    says: ["The price is 30 €/MWh", "base gains €2,000 on its 100 MW", "steam loses €500 on its 45 MW"]
  - edit: {"requirement = 15  #": "requirement = 5  #"}
    why: Steam's minimum of 40 MW leaves base at 90 MW, with 10 MW spare.
    says: ["Energy costs 10 €/MWh. Reserve is free"]
  - edit: {"load = 110  #": "load = 160  #"}
    why: The units have 150 MW.
    says: ["**No answer.** The units cannot meet both the load and the reserve."]
