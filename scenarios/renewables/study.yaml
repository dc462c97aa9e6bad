# The IEEE 24-bus system with wind and solar, over every hour of a synthetic year.
format: 1
title: Lines for wind and sun on the IEEE 24-bus system
currency: USD

network:
  buses: buses.csv
  generators: generators.csv
  lines: lines.csv
  candidates: candidates.csv

growth:
  base_year: 2030
  horizon_year: 2040
  load_rate: 1%
  capacity_rate: {wind: 6%, solar: 8%}
  profiles: profiles.csv          # synthetic, from make_profiles.py

costs:
  discount_rate: 6%
  operating_years: 30
  curtailment_per_mwh: 3000
  co2_per_t: 40
  upkeep_rate: 1%

evaluator: dc_opf
objectives: [investment + production + curtailment]

constraints:
  n_minus_1: true
  after_outage: same_dispatch
  exempt_radial: true

futures:                          # one plan for all three, at the least expected cost
  slow: {probability: 0.3, growth: {load_rate: 0.5%, capacity_rate: {wind: 2%, solar: 4%}}}
  central: {probability: 0.5}
  fast: {probability: 0.2, growth: {capacity_rate: {wind: 8%, solar: 10%}}, costs: {co2_per_t: 80}}

cases:
  new_lines_only: {}
  all_technologies:
    network:
      upgrades: upgrades.csv
      links:
        - {id: HVDC 22-13, from: 22, to: 13, p_min_mw: -500, p_max_mw: 500, max_new: 1, cost_m: 620}
      storage:
        - {id: battery 7, bus: 7, p_max_mw: 100, energy_mwh: 400, round_trip: 85%, max_new: 2, cost_m: 97.4, life_years: 15}
        - {id: battery 22, bus: 22, p_max_mw: 100, energy_mwh: 400, round_trip: 85%, max_new: 2, cost_m: 97.4, life_years: 15}

report:
  caveat: The year of load, wind and sun is synthetic, and the prices are assumptions. This is an example, not advice.
  notes:
    - The network, its loads and the sizes of its plants are those of the IEEE Reliability Test System (1979).
    - The three futures and their probabilities, the wind and solar plants, all offers and all emission rates are assumptions.
    - The candidates are those of the example ieee24, at twice their cost.
    - Reconductoring costs a fifth of a new circuit, as in MISO's cost guide of 2021. That it adds 40% to the ratings is an assumption.
    - A pair of HVDC converters costs 640 per kW, and a battery 214 per kW plus 190 per kWh. These are the figures of PyPSA's technology-data for 2030, with euros taken as dollars.
    - The 300 million for the link's line, the batteries' life and efficiency, and the prices of phase shifters are assumptions.
    - The profiles are synthetic. They come from the seeded script make_profiles.py, and nothing in them was measured.
