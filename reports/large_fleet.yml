# 276 units in the summer of 2005: gridclear report --jobs large_fleet
# It needs `gridclear download isone_2005_load` first. To go further, repeat it with more days.
format: 1
jobs:
  - name: large_fleet
    notebook: near_optimal_commitment
    parameters:
      case: new_england
      load: isone_2005_load
      start: 2005-07-20
      days: 9
      gaps: [1e-2, 1e-4]
      workers: 2
      checkpoint: checkpoints/large_fleet
