# The Greek bidding game for 50 rounds: gridclear report --jobs reports/long_game.yml
format: 1
jobs:
  - name: long_game
    notebook: bidding_game
    parameters:
      rounds: 50
