# Elastic demand, in a week from each quarter of 2005: gridclear report --jobs elastic_weeks
# It needs `gridclear download isone_2005_load` first. Repeat the command to resume.
format: 1
jobs:
  - name: elastic_weeks
    notebook: responsive_demand
    parameters:
      case: new_england
      load: isone_2005_load
      start: 2005-02-01
      more_starts: [2005-05-01, 2005-08-01, 2005-11-01]
      days: 7
      gaps: [1e-2, 1e-3, 1e-4]  # two tolerances to draw within, and the reference's gap
      pick: sampled
      workers: 2
      time_limit: 3600
      checkpoint: checkpoints/elastic_weeks
