# New Zealand's prices in 17 intervals, against SPD's solutions: gridclear report --jobs nz_intervals
# It needs `gridclear download nz_spd` first.
format: 1
jobs:
  - name: nz_intervals
    notebook: new_zealand
    parameters:
      case: nz_spd/MSS_251012025022255930_0X
      more_cases: [nz_spd/MSS_251302025022230925_0X, nz_spd/MSS_21322023030800133_0X]
      reprice: MAN2201 MAN0
