# A synthetic country: reservoirs in its wet north, most of the load in its dry south, and a stability limit between them.
format: 1
title: Bringing the north's water south
currency: EUR

network:
  buses: buses.csv
  generators: generators.csv
  lines: lines.csv
  candidates: candidates.csv
  storage:
    - &fell {id: High Fell, bus: Fell, p_max_mw: 1100, charge_max_mw: 0, energy_mwh: 2200000, inflow_mw: 600, inflow_profile: river, cycle_h: all}
    - &lake {id: Long Lake, bus: Lake, p_max_mw: 1000, charge_max_mw: 0, energy_mwh: 1100000, inflow_mw: 560, inflow_profile: river, cycle_h: all}
    - &pumps {id: City pumps, bus: City, p_max_mw: 250, charge_max_mw: 220, energy_mwh: 2000, charge_efficiency: 87%, discharge_efficiency: 90%, cycle_h: 168}
  interfaces:
    - {id: north to south, from_areas: north, to_areas: south, max_mw: 700, min_mw: -500, raised_by: third_Pass_Ford 300 coast_line 550}

growth:
  base_year: 2030
  profiles: profiles.csv          # synthetic, from make_profiles.py

costs:
  discount_rate: 5%
  operating_years: 20
  curtailment_per_mwh: 3000

evaluator: dc_opf
objectives: [investment + production + curtailment]

constraints:
  co2_cap_t: 8000000

futures:                          # one plan for both kinds of year
  wet: {probability: 0.6, network: {storage: [{<<: *fell, inflow_mw: 720}, {<<: *lake, inflow_mw: 670}, *pumps]}}
  dry: {probability: 0.4, network: {storage: [{<<: *fell, inflow_mw: 420}, {<<: *lake, inflow_mw: 395}, *pumps]}}

report:
  caveat: The country, its rivers, its weather and all its prices are synthetic. This is an example, not advice.
  notes:
    - The profiles come from the seeded script make_profiles.py, and nothing in them was measured.
    - The dispatch knows the whole year's inflow beforehand, so it spills less than an operator would.
