parameters: {hours: 1}
by_hand:
  - edit: {"[130, 120, 130],  #": "[130, 100, 130],  #"}
    why: Hydro is held to 100 MW, so gas gives 50 at 30 more. Load pays 30 more on 150 MWh.
    says: ["costs €1,500 more", "load pays €4,500 more", "their bill changes by €1,500"]
  - edit: {"city_load = 120  #": "city_load = 60  #"}
    why: The whole load is 90 MW, which any one line can carry.
    says: ["security costs nothing", "20 in the north, 20 in the east, 20 in the city"]
