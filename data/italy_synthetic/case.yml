format: 1
kind: zonal
description: 'Seven zones with a loop: 8 periods of 400 orders'
label: synthetic
currency: EUR
auction_rule: paper
source: drawn at random by gridclear
licence: MIT
notes:
- The zones are named after Italy's, but every order and limit is invented.
generator: cases.synthetic.order_books:synthetic_book
with:
  periods: 8
  orders: 400
  seed: 0
