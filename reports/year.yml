# All of 2005 at the paper's four gaps, on the real load: gridclear report --jobs year
# It needs `gridclear download isone_2005_load` first. Repeat the command to resume.
format: 1
jobs:
  - name: year
    notebook: near_optimal_commitment
    parameters:
      case: new_england_small
      load: isone_2005_load
      days: 365
      workers: 2
      checkpoint: checkpoints/year
