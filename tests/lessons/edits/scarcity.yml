parameters: {case: rts_gmlc_area, hours: 2, gap: 0.01}
by_hand:
  - edit: {"load = 135  #": "load = 145  #"}
    why: 5 MW are spare, so the first step is half met. Energy costs 60 + 1,000.
    says: ["energy costs 1,060 €/MWh", "Reserve is 25 MW short"]
  - edit: {"load = 135  #": "load = 160  #"}
    why: The units have 150 MW.
    says: ["energy costs 3,000 €/MWh", "The operator sheds 10 MW"]
  - edit: {"fast_needed = 15  #": "fast_needed = 4  #"}
    why: The peaker covers the 4 MW, but only 15 of the 20 MW. Base holds 5 MW, and forgoes 60 − 20.
    says: ["Energy costs 60 €/MWh, fast reserve 40 €/MWh and slow reserve 40 €/MWh"]
