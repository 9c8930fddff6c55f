format: 1
kind: commitment
label: constructed
currency: USD
description: "Five identical all-or-nothing units and two flexible ones, for one hour"
source: "Eldridge, O'Neill and Hobbs (EPRG working paper 1840). Second-hand: as gtopt-community/gtopt quotes it"
licence: Figures quoted from the source
