format: 1
kind: zonal
label: reconstructed
currency: EUR
auction_rule: paper
description: 'Beraldi et al., problem 1: horizontal overlap'
source: Beraldi, Conforti, Triki and Violi, Constrained auction clearing in the Italian electricity market,
  Tables 1 and 2
licence: figures from the paper; quantities MIT
notes:
- 'Zones, prices, ranks and link limits are the paper''s. It prints no quantities: these are reconstructed
  so that its printed results follow.'
- Table 2 prints 65 for offer 19. Its rank and zone 6's price both show that it is 60.
