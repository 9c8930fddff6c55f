format: 1
kind: commitment
label: synthetic
currency: USD
reserve_rule: paper
scale_load: true
description: Eight zones and 276 units, every hour of 2005
source: >-
  One seeded rule makes both sizes. Its seed is the year, and no other was tried. Six technologies have typical
  costs and limits of our own choosing, and capacity is 1.3 times the peak. The load is fitted to ISO New England's
  monthly means, zonal shares and peak of 2005. Line routes follow the eight-zone test system of Krishnamurthy, Li
  and Tesfatsion. We adjusted the number of units and the share of quick hydro, until a MIP gap of 0 could be proven in
  seconds on the small fleet, and Connecticut's import limits, so that they bind in some hours. Nothing was chosen
  by looking at differences in surplus.
licence: MIT
generator: cases.synthetic.new_england:generate
notes:
  - No unit is real. Each is drawn around typical values for its technology, and Connecticut has limited imports and no coal or gas.
with:
  scale: 1
  counts: {nuclear: 5, coal: 18, gas: 50, oil: 33, hydro: 50, peaker: 120}
