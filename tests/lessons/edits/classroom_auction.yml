parameters: {pay_as_bid_from: 3}
by_hand:
  - edit: {"town = 150  #": "town = 400  #"}
    why: All 200 MW are sold at the cap. 190 × 100 + 170 × 60 + 165 × 40, and 1,000 + 1,200 + 600.
    says: ["price is 200 €/MWh, and 200 of the 400 MW", "€35,800 under uniform", "€2,800 under pay"]
  - edit: {"town = 150  #": "town = 120  #"}
    why: B and C share 20 MW as 12 and 8. 40 × 100 + 20 × 12 + 15 × 8, and 1,000 + 240 + 120.
    says: ["€4,360 under uniform", "€1,360 under pay"]
