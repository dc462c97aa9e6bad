# Garver's network at 400 kV, after Mahdavi and Mahdavi: the years of load growth that each budget buys.
format: 1
title: Garver's network at 400 kV, adequacy by budget
currency: USD

network:
  buses: buses.csv
  generators: generators.csv
  lines: lines.csv
  candidates: candidates.csv

growth: {base_year: 2011, horizon_year: 2021, load_rate: 0.07}

costs:
  adequacy: {worth_m_per_year: 100}    # more than any budget, so years come first and cost breaks ties

objectives: [investment + adequacy]
constraints: {n_minus_1: true}

sweep:
  constraints.budget_m: [20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90]

report:
  recommend: budget_m=40
  notes:
    - The study follows Mahdavi and Mahdavi, with the loads and route lengths of Garver (1970).
    - "Derived from their plan costs: a circuit costs 0.2146 million plus 0.19117 million a mile."
    - The worth of adequacy is subtracted from cost here. The publication adds it.
