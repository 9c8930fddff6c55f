parameters: {case: wind_shortfall, perfect_wind: true}
by_hand:
  - edit: {"actual = 20  #": "actual = 80  #"}
    why: Base is turned down from 90 to 60 MW and stays marginal, so the 30 MWh fetch 20 each.
    says: ["and 20 €/MWh in real time", "sells another 30 MWh in real time, for €600"]
  - edit: {'"startup_cost": 100,  #': '"startup_cost": 400,  #'}
    why: Starting steam would cost 2,025 + 300, against 0.25 × 3,600 + 0.5 × 1,800 + 0.25 × 1,200.
    says: ["Stochastic commitment leaves steam off, at an expected cost of €2,100", "is zero here"]
  - edit: {"shortfall_penalty = 15  #": "shortfall_penalty = 2  #"}
    why: The quantile 5 / 7 of 17 outputs is the thirteenth, 10 + 12 × 5.
    says: ["loses least by offering 70 MW"]
