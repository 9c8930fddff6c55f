parameters: {map_instances: 1, instances: 2}
by_hand:
  - edit: {"set_size = 3  #": "set_size = 2  #"}
    why: >-
      Any demand divides by k - 1 = 1. With w MW outside the set, each of the two needs 5 - w to
      5 MW, so there are 1 + 4 + 9 + 16 + 25 + 36 points.
    says: ["Of 91 feasible integer points, the cut removes none", "there is nothing to cut"]
  - edit: {"[8, 3, 4, 5],  #": "[8, 3, 4, 6],  #"}
    why: >-
      The schedules are those of the worked example. From 3, 4, 4 and 4 MW, the optimum saves
      3 + 4 + 6, her formula 6, and trimming 2 × 6.
    says: ["Rounding up costs €13 more", "Her formula costs €7 more. Trimming costs €1 more."]
  - edit: {"demand = 9  #": "demand = 40  #"}
    why: The four suppliers have 36 MW.
    says: ["**No answer.** No schedule serves 40 MW"]
