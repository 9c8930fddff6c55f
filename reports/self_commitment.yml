# Central against self-commitment, in a winter week and a summer week of 276 units.
# Repeat the command to resume.
format: 1
jobs:
  - name: february
    notebook: self_commitment
    parameters:
      case: new_england_calibrated
      start: 2005-01-31
      days: 7
      errors: [0.001, 0.01, 0.05, 0.2]
      seeds: [1, 2, 3]
      gap: 1e-4
      checkpoint: checkpoints/self_commitment/february
  - name: august
    notebook: self_commitment
    parameters:
      case: new_england_calibrated
      start: 2005-07-31
      days: 7
      errors: [0.001, 0.01, 0.05, 0.2]
      seeds: [1, 2, 3]
      gap: 1e-4
      checkpoint: checkpoints/self_commitment/august
