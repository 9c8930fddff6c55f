format: 1
kind: commitment
label: constructed
currency: USD
description: "Two units with two offer steps each, for one hour"
source: "Gribik, Hogan and Pope (2007). Second-hand: as gtopt-community/gtopt quotes it"
licence: Figures quoted from the source
