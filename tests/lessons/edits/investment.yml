parameters: {case: rts_gmlc_area, peak_hours: 30}
by_hand:
  - edit: {"[60_000, 110, 0.6],  #": "[40_000, 110, 0.6],  #"}
    why: >-
      A peaker for 5 hours costs 40,550, and shedding costs 50,000, so all 1,000 MW are built. The top
      price is 110 + 40,000 / 5 = 8,110, of which the cap takes 5 × 7,110. Under the cap, 50 hours
      of a peaker cost 45,500 against 50,000, so only the top 50 MW are shed.
    says: ["peaker for 50 MW that last 5 hours", "takes €35,550", "950 MW with the cap, and 1,000 MW"]
  - edit: {"[260_000, 25, 0.95],  #": "[400_000, 25, 0.95],  #"}
    why: For 8,760 hours coal costs 619,000, and gas costs 591,800.
    says: ["gas for 500 MW that last 8,760 hours", "agrees with the screening curves"]
