parameters: {case: tests/lessons/edits/small_buyer}
by_hand:
  - edit: {'"p_max": 30,  #': '"p_max": 60,  #'}
    why: The engine covers the second hour, so 50 × 20 + 50 × 40. The mill still wants only 30 MW of it.
    says: ["The retailer spends €3,000, and the mill's surplus is €2,500."]
  - edit: {"discount = 15  #": "discount = 10  #"}
    why: The discount is worth 700, and earning it loses 800. That leaves 50 × (90 - 60).
    says: ["takes 50 MWh under the contract, and saves €1,500. It gets no discount."]
  - edit: {"threshold = 70  #": "threshold = 60  #"}
    why: 1,500 - 10 × 40 + 60 × 15. Each further MWh would cost 45 in an hour whose price is 20.
    says: ["takes 60 MWh under the contract, and saves €2,000. It earns the discount."]
