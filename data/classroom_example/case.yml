format: 1
kind: classroom
label: constructed
currency: EUR
description: A form's answers from eight made-up teams, in four rounds of an auction
source: Written for gridclear. No class played it
licence: MIT
