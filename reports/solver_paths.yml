# Does the solver's path decide who gains? gridclear report --jobs solver_paths
# It needs `gridclear download isone_2005_load` first. Repeat the command to resume.
format: 1
jobs:
  - name: path_rounded
    notebook: near_optimal_commitment
    parameters:
      case: new_england_small
      load: isone_2005_load
      days: 28
      gaps: [1e-2, 0]
      hull: true
      workers: 2
      time_limit: 3600
      checkpoint: checkpoints/path_rounded
    sweep:
      seed: [0, 1]
  - name: path_alone
    notebook: near_optimal_commitment
    parameters:
      case: new_england_small
      load: isone_2005_load
      days: 28
      gaps: [1e-2, 0]
      hull: true
      pick: solver
      workers: 2
      time_limit: 3600
      checkpoint: checkpoints/path_alone
    sweep:
      solver: [highs, scip]
      seed: [0, 1]
