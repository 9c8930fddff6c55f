parameters: {hours: 1, start: "2020-07-20 22:00"}
by_hand:
  - edit: {"hedged = 100  #": "hedged = 60  #"}
    why: The spread runs from 10 to 70 €/MWh, and 40 MW of the contract are not hedged.
    says: ["profit varies by €6,000", "With 60 MW of rights it varies by €2,400"]
  - edit: {'= "north-city"  #': '= "east-city"  #'}
    why: >-
      The east then has the north's price, so the trader is owed nothing. Hydro and gas are owed
      (100 − 20) × 30, and the rent is 100 × 30.
    says: ["the rent still covers the rights"]
  - edit: {"emergency_rating = 120  #": "emergency_rating = 130  #"}
    why: Rights are sold on 130 MW, and only 100 MW can flow. The spread is 30 €/MWh.
    says: ["the rent is **€900 short**"]
