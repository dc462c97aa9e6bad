# The IEEE Reliability Test System (1979) at three times its load, with seven new corridors.
format: 1
title: IEEE 24-bus system, with and without N-1 security
currency: USD

network:
  buses: buses.csv
  generators: generators.csv
  lines: lines.csv
  candidates: candidates.csv

objectives: [investment]
evaluator: dc_opf

cases:
  intact:
    label: Intact network only
    algorithm: {name: ga, certify: true}
  secure:
    label: N-1 secure
    constraints: {n_minus_1: true}

report:
  notes:
    - The network is the IEEE Reliability Test System (1979) at three times its load, with seven new corridors.
    - Offers set the dispatch and the prices that are shown. They play no part in the choice of lines.
