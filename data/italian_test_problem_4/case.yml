format: 1
kind: zonal
label: constructed
currency: EUR
auction_rule: paper
description: 'Beraldi et al., problem 4: flat supply, vertical demand'
source: Beraldi, Conforti, Triki and Violi, Constrained auction clearing in the Italian electricity market,
  Table 1 and Section 4
licence: link limits from the paper; orders MIT
notes:
- The paper does not publish this problem's orders. These are constructed on its six zones, in the shape
  that it describes.
