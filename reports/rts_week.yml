# A week on a network that we did not shape: gridclear report --jobs rts_week
# rts_gmlc_v1 is RTS-GMLC without its battery, DC line, solar thermal plant, synchronous condensers,
# and regulation and flexibility reserves. Every start is cold. Units may start at, and stop from,
# up to an hour's ramp, which reserve does not share, and their initial outputs are free.
format: 1
jobs:
  - name: rts_week
    notebook: near_optimal_commitment
    parameters:
      case: rts_gmlc_v1
      start: 2020-07-20
      days: 7
      gaps: [1e-2, 1e-3]  # a tolerance to draw within, and the reference's gap
      pick: sampled
      hull: true
      workers: 2
      time_limit: 3600
      checkpoint: checkpoints/rts_week
