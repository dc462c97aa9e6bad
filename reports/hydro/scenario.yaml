# The resolved inputs of this archive. It runs as it is.
format: 1
title: "Bringing the north's water south"
currency: EUR
report:
  caveat: "The country, its rivers, its weather and all its prices are synthetic. This is an example, not advice."
  notes:
    - "The profiles come from the seeded script make_profiles.py, and nothing in them was measured."
    - "The dispatch knows the whole year's inflow beforehand, so it spills less than an operator would."
network:
  buses:
    - {id: Fell, load_mw: 120, area: north, profile: load_north}
    - {id: Lake, load_mw: 180, area: north, profile: load_north}
    - {id: Fjord, load_mw: 450, area: north, profile: load_north}
    - {id: Pass, load_mw: 150, area: north, profile: load_north}
    - {id: Ford, load_mw: 500, area: south, profile: load_south}
    - {id: Plain, load_mw: 450, area: south, profile: load_south}
    - {id: City, load_mw: 1500, area: south, profile: load_south}
    - {id: Port, load_mw: 650, area: south, profile: load_south}
  generators:
    - {bus: Fjord, id: wind Fjord, p_max_mw: 750, technology: wind, profile: wind, cost_per_mwh: 0}
    - {bus: Plain, id: solar Plain, p_max_mw: 1300, technology: solar, profile: sun, cost_per_mwh: 0}
    - {bus: Ford, id: wood Ford, p_max_mw: 200, cost_per_mwh: 45, technology: biomass, max_energy_mwh: 700000}
    - {bus: Port, id: coal Port, p_max_mw: 900, cost_per_mwh: 38, technology: coal, co2_t_per_mwh: 0.92}
    - {bus: City, id: gas City, p_max_mw: 1300, cost_per_mwh: 72, technology: gas, co2_t_per_mwh: 0.37}
    - {bus: Plain, id: peaker Plain, p_max_mw: 700, cost_per_mwh: 125, technology: gas, co2_t_per_mwh: 0.58}
  lines:
    - {from: Fell, to: Lake, id: Fell-Lake, x_pu: 0.02, r_pu: 0.002, rating_mva: 600, circuits: 2}
    - {from: Fell, to: Fjord, id: Fell-Fjord, x_pu: 0.03, r_pu: 0.003, rating_mva: 600}
    - {from: Lake, to: Fjord, id: Lake-Fjord, x_pu: 0.02, r_pu: 0.002, rating_mva: 600}
    - {from: Lake, to: Pass, id: Lake-Pass, x_pu: 0.03, r_pu: 0.003, rating_mva: 600, circuits: 2}
    - {from: Fjord, to: Pass, id: Fjord-Pass, x_pu: 0.04, r_pu: 0.004, rating_mva: 600}
    - {from: Pass, to: Ford, id: Pass-Ford, x_pu: 0.05, r_pu: 0.005, rating_mva: 700, circuits: 2}
    - {from: Ford, to: Plain, id: Ford-Plain, x_pu: 0.02, r_pu: 0.002, rating_mva: 600}
    - {from: Ford, to: City, id: Ford-City, x_pu: 0.03, r_pu: 0.003, rating_mva: 600}
    - {from: Plain, to: City, id: Plain-City, x_pu: 0.02, r_pu: 0.002, rating_mva: 600, circuits: 2}
    - {from: City, to: Port, id: City-Port, x_pu: 0.01, r_pu: 0.001, rating_mva: 600, circuits: 2}
  candidates:
    - {from: Pass, to: Ford, id: third_Pass_Ford, x_pu: 0.05, r_pu: 0.005, rating_mva: 700, max_new: 1, cost_m: 190}
    - {from: Fjord, to: Port, id: coast_line, x_pu: 0.09, r_pu: 0.009, rating_mva: 700, max_new: 2, cost_m: 410}
    - {from: Ford, to: City, id: second_Ford_City, x_pu: 0.03, r_pu: 0.003, rating_mva: 600, max_new: 1, cost_m: 70}
    - {from: Ford, to: Plain, id: second_Ford_Plain, x_pu: 0.02, r_pu: 0.002, rating_mva: 600, max_new: 1, cost_m: 55}
    - {from: Lake, to: Pass, id: third_Lake_Pass, x_pu: 0.03, r_pu: 0.003, rating_mva: 600, max_new: 1, cost_m: 85}
    - {from: Fell, to: Fjord, id: second_Fell_Fjord, x_pu: 0.03, r_pu: 0.003, rating_mva: 600, max_new: 1, cost_m: 80}
  storage:
    - {bus: Fell, id: High Fell, p_max_mw: 1100, charge_max_mw: 0, energy_mwh: 2200000, inflow_mw: 600, inflow_profile: river, cycle_h: all}
    - {bus: Lake, id: Long Lake, p_max_mw: 1000, charge_max_mw: 0, energy_mwh: 1100000, inflow_mw: 560, inflow_profile: river, cycle_h: all}
    - {bus: City, id: City pumps, p_max_mw: 250, charge_max_mw: 220, energy_mwh: 2000, charge_efficiency: 0.87, discharge_efficiency: 0.9, cycle_h: 168}
  interfaces:
    - {id: north to south, from_areas: [north], to_areas: [south], max_mw: 700, min_mw: -500, raised_by: [[third_Pass_Ford, 300], [coast_line, 550]]}
growth:
  base_year: 2030
  profiles: profiles.csv
costs:
  curtailment_per_mwh: 3000
  discount_rate: 0.05
  present_value_year: 2030
  operating_years: 20
objectives: [investment + production + curtailment]
constraints:
  co2_cap_t: 8000000
evaluator: dc_opf
algorithm:
  name: ga
  seed: 1
futures:
  wet:
    probability: 0.6
    network:
      storage:
        - {bus: Fell, id: High Fell, p_max_mw: 1100, charge_max_mw: 0, energy_mwh: 2200000, inflow_mw: 720, inflow_profile: river, cycle_h: all}
        - {bus: Lake, id: Long Lake, p_max_mw: 1000, charge_max_mw: 0, energy_mwh: 1100000, inflow_mw: 670, inflow_profile: river, cycle_h: all}
        - {bus: City, id: City pumps, p_max_mw: 250, charge_max_mw: 220, energy_mwh: 2000, charge_efficiency: 0.87, discharge_efficiency: 0.9, cycle_h: 168}
  dry:
    probability: 0.4
    network:
      storage:
        - {bus: Fell, id: High Fell, p_max_mw: 1100, charge_max_mw: 0, energy_mwh: 2200000, inflow_mw: 420, inflow_profile: river, cycle_h: all}
        - {bus: Lake, id: Long Lake, p_max_mw: 1000, charge_max_mw: 0, energy_mwh: 1100000, inflow_mw: 395, inflow_profile: river, cycle_h: all}
        - {bus: City, id: City pumps, p_max_mw: 250, charge_max_mw: 220, energy_mwh: 2000, charge_efficiency: 0.87, discharge_efficiency: 0.9, cycle_h: 168}
cases:
  base: {}
