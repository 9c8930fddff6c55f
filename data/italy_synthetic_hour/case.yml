format: 1
kind: zonal
description: 'Seven zones with a loop: one hour of 3,300 orders'
label: synthetic
currency: EUR
auction_rule: paper
source: drawn at random by gridclear
licence: MIT
notes:
- The zones are named after Italy's, but every order and limit is invented.
generator: cases.synthetic.order_books:synthetic_book
with:
  periods: 1
  orders: 3300
  seed: 0
