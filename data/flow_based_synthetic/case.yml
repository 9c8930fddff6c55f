format: 1
kind: zonal
description: 'Twelve zones for 96 quarter hours: 100,000 orders, 200 blocks and 100 flow-based limits a period'
label: synthetic
currency: EUR
source: drawn at random by gridclear
licence: MIT
generator: cases.synthetic.block_days:synthetic_day
with: {periods: 96, zones: 12, orders: 100000, blocks: 200, conditions: 0, seed: 0, elements: 100}
