# Other seeds and another search, on a week of each quarter: gridclear report --jobs control_weeks
# It needs `gridclear download isone_2005_load` first. Repeat the command to resume.
# docs/gap_experiment.md has the design.
format: 1
jobs:
  - name: drawn_weeks
    notebook: near_optimal_commitment
    parameters:
      case: new_england_calibrated
      load: isone_2005_load
      start: 2005-02-01
      more_starts: [2005-05-01, 2005-08-01, 2005-11-01]
      days: 7
      horizon: 32
      gaps: [1e-3, 1e-4]
      pick: sampled
      workers: 2
      time_limit: 36000
      hourly_tables: false
      checkpoint: checkpoints/drawn_weeks
    sweep:
      seed: [1, 2, 3]
  - name: decomposed_weeks
    notebook: near_optimal_commitment
    parameters:
      case: new_england_calibrated
      load: isone_2005_load
      start: 2005-02-01
      more_starts: [2005-05-01, 2005-08-01, 2005-11-01]
      days: 7
      horizon: 32
      gaps: [1e-2, 1e-4]
      pick: best
      workers: 2
      time_limit: 36000
      hourly_tables: false
      checkpoint: checkpoints/decomposed_weeks
