parameters: {}
by_hand:
  - edit: {"[10, 40],  #": "[10, 80],  #"}
    why: Gas with its reserve would cost 130, so it stops at the link's 200 MW and the peaker sets 120.
    says: ["holds 200 MW of reserve, at 80 NZD/MWh", "its price of energy is 120 NZD/MWh", "risk's price of 70 NZD/MWh"]
  - edit: {'"north": 500,  #': '"north": 900,  #'}
    why: Gas, the peaker and the link give 800 MW.
    says: ["**No answer.** These units and this reserve cannot serve the load."]
