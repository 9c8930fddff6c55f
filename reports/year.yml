# All of 2005 at the paper's four gaps, on the real load: gridclear report --jobs year -p load FOLDER
# FOLDER holds ISO New England's hourly zonal files for 2005. Repeat the command to resume.
format: 1
jobs:
  - name: year
    notebook: near_optimal_commitment
    parameters:
      case: new_england_small
      load: isone-2005-load
      days: 365
      workers: 2
      checkpoint: checkpoints/year
