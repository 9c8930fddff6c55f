# 276 units in the summer of 2005: gridclear report --jobs large_fleet -p load FOLDER
# FOLDER is as in year.yml. To go further, repeat the command with more days.
format: 1
jobs:
  - name: large_fleet
    notebook: near_optimal_commitment
    parameters:
      case: new_england
      load: isone-2005-load
      start: 2005-07-20
      days: 9
      gaps: [1e-2, 1e-4]
      workers: 2
      checkpoint: checkpoints/large_fleet
