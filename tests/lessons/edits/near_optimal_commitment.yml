parameters: {case: three_units}
by_hand:
  - edit: {"[0, 2000, 0],  #": "[0, 40000, 0],  #"}
    why: >-
      Steam would save only 25 × 30 × 50 = 37,500, so the peaker runs. An hour at 130 MW costs
      2,000 + 2,400, and one at 90 MW costs 1,800.
    says: ["The two days cost €45,800 and €105,600", "100 MW from base and 30 MW from peaker"]
  - edit: {"high_load = 130  #": "high_load = 230  #"}
    why: The units have 200 MW.
    says: ["**No answer.** The units cannot follow a load of up to 230 MW."]
