# Sioshansi and Tignor's experiment at their size, with a placebo: gridclear report --jobs paper_year
# It needs `gridclear download isone_2005_load` first. Repeat the command to resume.
# docs/gap_experiment.md has the design.
format: 1
jobs:
  - name: paper_year
    notebook: near_optimal_commitment
    parameters:
      case: new_england_calibrated
      load: isone_2005_load
      days: 365
      horizon: 32
      gaps: [1e-2, 1e-3, 1e-4]
      pick: solver
      placebo: best
      workers: 2
      time_limit: 36000
      hourly_tables: false
      checkpoint: checkpoints/calibrated_year
