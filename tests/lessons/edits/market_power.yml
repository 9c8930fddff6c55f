parameters: {case: rts_gmlc_days}
by_hand:
  - edit: {"sold_forward = 150  #": "sold_forward = 300  #"}
    why: One firm sets (140 + 20 - 30) / 2 = 65, two set 120 / 3 = 40, and five set 90 / 6 = 15.
    says: ["65.0", "15.0", "pushes the price below its cost", "agrees with the formula"]
  - edit: {"line_capacity = 100  #": "line_capacity = 120  #"}
    why: The city lacks 30 MW at any offer. They earn 30 × 960 at the cap, and 30 × 4 when mitigated.
    says: ["sells 30 MW when it offers at cost, and still 30 MW at the cap", "€28,800", "earns €120."]
  - edit: {"line_capacity = 100  #": "line_capacity = 50  #"}
    why: The line and the plant bring 130 MW to a city of 150 MW.
    says: ["The city is short of power"]
