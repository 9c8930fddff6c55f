# Central against self-commitment, in a winter week and a summer week of 276 units.
# It takes about half an hour of one processor.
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
  - name: august
    notebook: self_commitment
    parameters:
      case: new_england_calibrated
      start: 2005-07-31
      days: 7
      errors: [0.001, 0.01, 0.05, 0.2]
      seeds: [1, 2, 3]
      gap: 1e-4
