parameters: {case: three_buses}
by_hand:
  - edit: {"[90, 90, 70],  #": "[120, 120, 120],  #"}
    why: >-
      No line binds, so the river produces 100 MW, of which 20 cost 10 each. It reserves 100 MW at 1.
      Coal reserves 100 MW at 2 to cover it, where the margin alone asks for 10.
    says: ["and costs €320", "fails after 1 of those", "costs €500, so security adds €180"]
  - edit: {"first_shield = 70  #": "first_shield = 80  #"}
    why: >-
      All five produce 20 MW, for 1,940 + 400 + 20 × 3 = 2,400. With no shield, wind and hydro
      produce 50 MW each, for 1,100 + 400 + 50 × 3 = 1,650.
    says: ["A shield of 80 MW adds €750 of cost, and 20 MW stand by"]
  - edit: {"city_load = 100  #": "city_load = 200  #"}
    why: After the loss of a line into the city, it can get only 90 MW and the 60 MW of gas.
    says: ["**No answer.** No schedule serves a load of 200 MW"]
