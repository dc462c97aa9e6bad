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

report:
  caveat: The year of load, wind and sun is synthetic, and the prices are assumptions. This is an example, not advice.
  notes:
    - The network, its loads and the sizes of its plants are those of the IEEE Reliability Test System (1979).
    - The wind and solar plants, all offers and all emission rates are assumptions.
    - The candidates are those of the example ieee24, at twice their cost.
    - The profiles are synthetic. They come from the seeded script make_profiles.py, and nothing in them was measured.
