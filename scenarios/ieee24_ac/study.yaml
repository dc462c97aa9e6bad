# Lines and VAr sources together on the IEEE 24-bus system, after Mahmoudabadi, Rashidinejad and Zeinaddini-Maymand.
format: 1
title: IEEE 24-bus system in AC, lines and VAr sources
currency: USD

network:
  buses: buses.csv
  generators: generators.csv  # the units at buses 6 and 14 are a reactor and a synchronous condenser
  lines: lines.csv
  candidates: candidates.csv

costs:
  var_sources: {fixed_m: 0.001, per_mvar_m: 0.003, max_mvar: 1000}
  losses: {per_kw: 1500}      # reported, not optimised
  operating_years: 1          # as published; a real study would count the lines' life

objectives: [investment + production]
evaluator: ac_opf

cases:
  published:
    label: Published plan
    plan: [{from: 1, to: 5}, {from: 6, to: 10}, {from: 7, to: 8, circuits: 2}]
  rider:
    label: Rider's plan
    plan: [{from: 6, to: 10}, {from: 7, to: 8}, {from: 14, to: 16}]
  search:
    label: Least total cost

report:
  notes:
    - >-
      The study follows Mahmoudabadi, Rashidinejad and Zeinaddini-Maymand, on the AC data that Rider, Garcia and
      Romero (2007) give for the IEEE Reliability Test System (1979).
    - "Assumed: the seven new corridors have no line charging."
