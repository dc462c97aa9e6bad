# Lines and VAr sources together on Garver's system, after Mahmoudabadi, Rashidinejad and Zeinaddini-Maymand.
format: 1
title: Garver's system in AC, lines and VAr sources
currency: USD

network:
  buses: buses.csv
  generators: generators.csv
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
    plan: [{from: 2, to: 6}, {from: 3, to: 5}, {from: 4, to: 6, circuits: 2}]
  all_load_served:
    label: All load served
  priced_curtailment:
    label: Curtailment at 150 per MWh
    costs: {curtailment_per_mwh: 150}
    objectives: [investment + production + curtailment]

report:
  recommend: all_load_served
  notes:
    - >-
      The study follows Mahmoudabadi, Rashidinejad and Zeinaddini-Maymand, on the AC data that Rider, Garcia and
      Romero (2007) give for the system of Garver (1970).
    - "Assumed: new corridors are rated 20 MVA above their DC rating, as the existing ones are."
