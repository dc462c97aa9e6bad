# The resolved inputs of this archive. It runs as it is.
format: 1
title: Lines for wind and sun on the IEEE 24-bus system
report:
  caveat: "The year of load, wind and sun is synthetic, and the prices are assumptions. This is an example, not advice."
  notes:
    - "The network, its loads and the sizes of its plants are those of the IEEE Reliability Test System (1979)."
    - "The three futures and their probabilities, the wind and solar plants, all offers and all emission rates are assumptions."
    - "The candidates are those of the example ieee24, at twice their cost."
    - "Reconductoring costs a fifth of a new circuit, as in MISO's cost guide of 2021. That it adds 40% to the ratings is an assumption."
    - "A pair of HVDC converters costs 640 per kW, and a battery 214 per kW plus 190 per kWh. These are the figures of PyPSA's technology-data for 2030, with euros taken as dollars."
    - "The 300 million for the link's line, the batteries' life and efficiency, and the prices of phase shifters are assumptions."
    - "The profiles are synthetic. They come from the seeded script make_profiles.py, and nothing in them was measured."
network:
  buses:
    - {id: "1", load_mw: 108, profile: load}
    - {id: "2", load_mw: 97, profile: load}
    - {id: "3", load_mw: 180, profile: load}
    - {id: "4", load_mw: 74, profile: load}
    - {id: "5", load_mw: 71, profile: load}
    - {id: "6", load_mw: 136, profile: load}
    - {id: "7", load_mw: 125, profile: load}
    - {id: "8", load_mw: 171, profile: load}
    - {id: "9", load_mw: 175, profile: load}
    - {id: "10", load_mw: 195, profile: load}
    - {id: "11"}
    - {id: "12"}
    - {id: "13", load_mw: 265, profile: load}
    - {id: "14", load_mw: 194, profile: load}
    - {id: "15", load_mw: 317, profile: load}
    - {id: "16", load_mw: 100, profile: load}
    - {id: "17"}
    - {id: "18", load_mw: 333, profile: load}
    - {id: "19", load_mw: 181, profile: load}
    - {id: "20", load_mw: 128, profile: load}
    - {id: "21"}
    - {id: "22"}
    - {id: "23"}
    - {id: "24"}
  generators:
    - {bus: "1", id: coal 1, p_max_mw: 152, cost_per_mwh: 31, technology: coal, co2_t_per_mwh: 0.98}
    - {bus: "1", id: peaker 1, p_max_mw: 40, cost_per_mwh: 140, technology: oil, co2_t_per_mwh: 0.85}
    - {bus: "2", id: coal 2, p_max_mw: 152, cost_per_mwh: 32, technology: coal, co2_t_per_mwh: 0.98}
    - {bus: "2", id: peaker 2, p_max_mw: 40, cost_per_mwh: 142, technology: oil, co2_t_per_mwh: 0.85}
    - {bus: "7", id: gas 7, p_max_mw: 300, cost_per_mwh: 58, technology: gas, co2_t_per_mwh: 0.42}
    - {bus: "13", id: gas 13, p_max_mw: 591, cost_per_mwh: 52, technology: gas, co2_t_per_mwh: 0.38}
    - {bus: "15", id: coal 15, p_max_mw: 155, cost_per_mwh: 29, technology: coal, co2_t_per_mwh: 0.92}
    - {bus: "15", id: peaker 15, p_max_mw: 60, cost_per_mwh: 120, technology: oil, co2_t_per_mwh: 0.8}
    - {bus: "16", id: coal 16, p_max_mw: 155, cost_per_mwh: 28, technology: coal, co2_t_per_mwh: 0.92}
    - {bus: "18", id: nuclear 18, p_max_mw: 400, cost_per_mwh: 9, technology: nuclear}
    - {bus: "21", id: nuclear 21, p_max_mw: 400, cost_per_mwh: 9.5, technology: nuclear}
    - {bus: "22", id: hydro 22, p_max_mw: 300, cost_per_mwh: 5, technology: hydro}
    - {bus: "23", id: coal 23, p_max_mw: 660, cost_per_mwh: 26, technology: coal, co2_t_per_mwh: 0.88}
    - {bus: "17", id: wind 17, p_max_mw: 500, technology: wind, profile: wind_north, cost_per_mwh: 0}
    - {bus: "22", id: wind 22, p_max_mw: 600, technology: wind, profile: wind_north, cost_per_mwh: 0}
    - {bus: "3", id: wind 3, p_max_mw: 350, technology: wind, profile: wind_west, cost_per_mwh: 0}
    - {bus: "7", id: solar 7, p_max_mw: 400, technology: solar, profile: sun, cost_per_mwh: 0}
    - {bus: "5", id: solar 5, p_max_mw: 250, technology: solar, profile: sun, cost_per_mwh: 0}
  lines:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.0139, r_pu: 0.0026, rating_mva: 175, emergency_rating_mva: 200}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.2112, r_pu: 0.0546, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.0845, r_pu: 0.0218, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.1267, r_pu: 0.0328, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.192, r_pu: 0.0497, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "3", to: "9", id: "3-9", x_pu: 0.119, r_pu: 0.0308, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "3", to: "24", id: "3-24", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600}
    - {from: "4", to: "9", id: "4-9", x_pu: 0.1037, r_pu: 0.0268, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "5", to: "10", id: "5-10", x_pu: 0.0883, r_pu: 0.0228, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "6", to: "10", id: "6-10", x_pu: 0.0605, r_pu: 0.0139, rating_mva: 175, emergency_rating_mva: 200}
    - {from: "7", to: "8", id: "7-8", x_pu: 0.0614, r_pu: 0.0159, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "8", to: "9", id: "8-9", x_pu: 0.1651, r_pu: 0.0427, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "8", to: "10", id: "8-10", x_pu: 0.1651, r_pu: 0.0427, rating_mva: 175, emergency_rating_mva: 220}
    - {from: "9", to: "11", id: "9-11", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600}
    - {from: "9", to: "12", id: "9-12", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600}
    - {from: "10", to: "11", id: "10-11", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600}
    - {from: "10", to: "12", id: "10-12", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600}
    - {from: "11", to: "13", id: "11-13", x_pu: 0.0476, r_pu: 0.0061, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "11", to: "14", id: "11-14", x_pu: 0.0418, r_pu: 0.0054, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "12", to: "13", id: "12-13", x_pu: 0.0476, r_pu: 0.0061, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "12", to: "23", id: "12-23", x_pu: 0.0966, r_pu: 0.0124, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "13", to: "23", id: "13-23", x_pu: 0.0865, r_pu: 0.0111, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "14", to: "16", id: "14-16", x_pu: 0.0389, r_pu: 0.005, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "15", to: "16", id: "15-16", x_pu: 0.0173, r_pu: 0.0022, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "15", to: "21", id: "15-21", x_pu: 0.049, r_pu: 0.0063, rating_mva: 500, emergency_rating_mva: 625, circuits: 2}
    - {from: "15", to: "24", id: "15-24", x_pu: 0.0519, r_pu: 0.0067, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "16", to: "17", id: "16-17", x_pu: 0.0259, r_pu: 0.0033, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "16", to: "19", id: "16-19", x_pu: 0.0231, r_pu: 0.003, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "17", to: "18", id: "17-18", x_pu: 0.0144, r_pu: 0.0018, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "17", to: "22", id: "17-22", x_pu: 0.1053, r_pu: 0.0135, rating_mva: 500, emergency_rating_mva: 625}
    - {from: "18", to: "21", id: "18-21", x_pu: 0.0259, r_pu: 0.0033, rating_mva: 500, emergency_rating_mva: 625, circuits: 2}
    - {from: "19", to: "20", id: "19-20", x_pu: 0.0396, r_pu: 0.0051, rating_mva: 500, emergency_rating_mva: 625, circuits: 2}
    - {from: "20", to: "23", id: "20-23", x_pu: 0.0216, r_pu: 0.0028, rating_mva: 500, emergency_rating_mva: 625, circuits: 2}
    - {from: "21", to: "22", id: "21-22", x_pu: 0.0678, r_pu: 0.0087, rating_mva: 500, emergency_rating_mva: 625}
  candidates:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.0139, r_pu: 0.0026, rating_mva: 175, emergency_rating_mva: 200, max_new: 2, cost_m: 6}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.2112, r_pu: 0.0546, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 110}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.0845, r_pu: 0.0218, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 44}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.1267, r_pu: 0.0328, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 66}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.192, r_pu: 0.0497, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 100}
    - {from: "3", to: "9", id: "3-9", x_pu: 0.119, r_pu: 0.0308, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 62}
    - {from: "3", to: "24", id: "3-24", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600, max_new: 2, cost_m: 100}
    - {from: "4", to: "9", id: "4-9", x_pu: 0.1037, r_pu: 0.0268, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 54}
    - {from: "5", to: "10", id: "5-10", x_pu: 0.0883, r_pu: 0.0228, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 46}
    - {from: "6", to: "10", id: "6-10", x_pu: 0.0605, r_pu: 0.0139, rating_mva: 175, emergency_rating_mva: 200, max_new: 2, cost_m: 32}
    - {from: "7", to: "8", id: "7-8", x_pu: 0.0614, r_pu: 0.0159, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 32}
    - {from: "8", to: "9", id: "8-9", x_pu: 0.1651, r_pu: 0.0427, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 86}
    - {from: "8", to: "10", id: "8-10", x_pu: 0.1651, r_pu: 0.0427, rating_mva: 175, emergency_rating_mva: 220, max_new: 2, cost_m: 86}
    - {from: "9", to: "11", id: "9-11", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600, max_new: 2, cost_m: 100}
    - {from: "9", to: "12", id: "9-12", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600, max_new: 2, cost_m: 100}
    - {from: "10", to: "11", id: "10-11", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600, max_new: 2, cost_m: 100}
    - {from: "10", to: "12", id: "10-12", x_pu: 0.0839, r_pu: 0.0023, rating_mva: 400, emergency_rating_mva: 600, max_new: 2, cost_m: 100}
    - {from: "11", to: "13", id: "11-13", x_pu: 0.0476, r_pu: 0.0061, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 132}
    - {from: "11", to: "14", id: "11-14", x_pu: 0.0418, r_pu: 0.0054, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 116}
    - {from: "12", to: "13", id: "12-13", x_pu: 0.0476, r_pu: 0.0061, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 132}
    - {from: "12", to: "23", id: "12-23", x_pu: 0.0966, r_pu: 0.0124, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 268}
    - {from: "13", to: "23", id: "13-23", x_pu: 0.0865, r_pu: 0.0111, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 240}
    - {from: "14", to: "16", id: "14-16", x_pu: 0.0389, r_pu: 0.005, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 108}
    - {from: "15", to: "16", id: "15-16", x_pu: 0.0173, r_pu: 0.0022, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 48}
    - {from: "15", to: "21", id: "15-21", x_pu: 0.049, r_pu: 0.0063, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 136}
    - {from: "15", to: "24", id: "15-24", x_pu: 0.0519, r_pu: 0.0067, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 144}
    - {from: "16", to: "17", id: "16-17", x_pu: 0.0259, r_pu: 0.0033, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 72}
    - {from: "16", to: "19", id: "16-19", x_pu: 0.0231, r_pu: 0.003, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 64}
    - {from: "17", to: "18", id: "17-18", x_pu: 0.0144, r_pu: 0.0018, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 40}
    - {from: "17", to: "22", id: "17-22", x_pu: 0.1053, r_pu: 0.0135, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 292}
    - {from: "18", to: "21", id: "18-21", x_pu: 0.0259, r_pu: 0.0033, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 72}
    - {from: "19", to: "20", id: "19-20", x_pu: 0.0396, r_pu: 0.0051, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 110}
    - {from: "20", to: "23", id: "20-23", x_pu: 0.0216, r_pu: 0.0028, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 60}
    - {from: "21", to: "22", id: "21-22", x_pu: 0.0678, r_pu: 0.0087, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 188}
    - {from: "1", to: "8", id: "1-8", x_pu: 0.1344, r_pu: 0.0348, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 70}
    - {from: "2", to: "8", id: "2-8", x_pu: 0.1267, r_pu: 0.0328, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 66}
    - {from: "6", to: "7", id: "6-7", x_pu: 0.192, r_pu: 0.0497, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 100}
    - {from: "13", to: "14", id: "13-14", x_pu: 0.0447, r_pu: 0.0057, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 124}
    - {from: "14", to: "23", id: "14-23", x_pu: 0.062, r_pu: 0.008, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 172}
    - {from: "16", to: "23", id: "16-23", x_pu: 0.0822, r_pu: 0.0105, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 228}
    - {from: "19", to: "23", id: "19-23", x_pu: 0.0606, r_pu: 0.0078, rating_mva: 500, emergency_rating_mva: 625, max_new: 2, cost_m: 168}
growth:
  base_year: 2030
  horizon_year: 2040
  load_rate: 0.01
  profiles: profiles.csv
  capacity_rate:
    wind: 0.06
    solar: 0.08
costs:
  curtailment_per_mwh: 3000
  discount_rate: 0.06
  present_value_year: 2040
  operating_years: 30
  co2_per_t: 40
  upkeep_rate: 0.01
objectives: [investment + production + curtailment]
constraints:
  n_minus_1: true
  after_outage: same_dispatch
  exempt_radial: true
evaluator: dc_opf
algorithm:
  name: ga
  seed: 1
futures:
  slow:
    probability: 0.3
    growth:
      load_rate: 0.005
      capacity_rate:
        wind: 0.02
        solar: 0.04
  central:
    probability: 0.5
  fast:
    probability: 0.2
    growth:
      capacity_rate:
        wind: 0.08
        solar: 0.1
    costs:
      co2_per_t: 80
cases:
  new_lines_only: {}
  all_technologies:
    network:
      links:
        - {from: "22", to: "13", id: HVDC 22-13, max_new: 1, cost_m: 620, p_min_mw: -500, p_max_mw: 500}
      upgrades:
        - {cost_m: 1.2, line: "1-2", id: reconductor 1-2, rating_mva: 245, emergency_rating_mva: 280}
        - {cost_m: 22, line: "1-3", id: reconductor 1-3, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 8.8, line: "1-5", id: reconductor 1-5, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 13.2, line: "2-4", id: reconductor 2-4, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 20, line: "2-6", id: reconductor 2-6, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 12.4, line: "3-9", id: reconductor 3-9, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 10.8, line: "4-9", id: reconductor 4-9, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 9.2, line: "5-10", id: reconductor 5-10, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 6.4, line: "6-10", id: reconductor 6-10, rating_mva: 245, emergency_rating_mva: 280}
        - {cost_m: 6.4, line: "7-8", id: reconductor 7-8, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 17.2, line: "8-9", id: reconductor 8-9, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 17.2, line: "8-10", id: reconductor 8-10, rating_mva: 245, emergency_rating_mva: 308}
        - {cost_m: 26.4, line: "11-13", id: reconductor 11-13, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 23.2, line: "11-14", id: reconductor 11-14, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 26.4, line: "12-13", id: reconductor 12-13, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 53.6, line: "12-23", id: reconductor 12-23, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 48, line: "13-23", id: reconductor 13-23, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 21.6, line: "14-16", id: reconductor 14-16, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 9.6, line: "15-16", id: reconductor 15-16, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 54.4, line: "15-21", id: reconductor 15-21, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 28.8, line: "15-24", id: reconductor 15-24, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 14.4, line: "16-17", id: reconductor 16-17, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 12.8, line: "16-19", id: reconductor 16-19, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 8, line: "17-18", id: reconductor 17-18, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 58.4, line: "17-22", id: reconductor 17-22, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 28.8, line: "18-21", id: reconductor 18-21, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 44, line: "19-20", id: reconductor 19-20, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 24, line: "20-23", id: reconductor 20-23, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 37.6, line: "21-22", id: reconductor 21-22, rating_mva: 700, emergency_rating_mva: 875}
        - {cost_m: 10, line: "3-9", id: shifter 3-9, shift_range_deg: 15}
        - {cost_m: 10, line: "8-9", id: shifter 8-9, shift_range_deg: 15}
        - {cost_m: 10, line: "1-5", id: shifter 1-5, shift_range_deg: 15}
        - {cost_m: 25, line: "17-22", id: shifter 17-22, shift_range_deg: 15}
        - {cost_m: 25, line: "21-22", id: shifter 21-22, shift_range_deg: 15}
        - {cost_m: 25, line: "14-16", id: shifter 14-16, shift_range_deg: 15}
      storage:
        - {max_new: 2, cost_m: 97.4, life_years: 15, bus: "7", id: battery 7, p_max_mw: 100, energy_mwh: 400, round_trip: 0.85}
        - {max_new: 2, cost_m: 97.4, life_years: 15, bus: "22", id: battery 22, p_max_mw: 100, energy_mwh: 400, round_trip: 0.85}
