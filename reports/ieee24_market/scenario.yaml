# The resolved inputs of this archive. It runs as it is.
format: 1
title: "IEEE 24-bus market, five-year plan"
report:
  recommend: coal_is_built
  caveat: "The offers, the discount rate and the price of shed load are assumptions, so the totals cannot be compared with those of the publication."
  notes:
    - "Loads, growth, capacities and technologies follow Kamarposhti and Kabalci, on the IEEE Reliability Test System (1979). Their offers are not published, and their plans use corridors outside their candidate list."
    - "Assumed: the offers of the AC example, 10% discounting, 1,000 per MWh for shed load, and for the predicted plants a price cap of 200 per MWh and 4,500 MW in all."
    - "The published fixed costs are read as per plant. Per MW, as printed, they would exceed the capital cost every year."
network:
  buses:
    - {id: "1", load_mw: 115.73}
    - {id: "2", load_mw: 103.94}
    - {id: "3", load_mw: 192.88}
    - {id: "4", load_mw: 79.3}
    - {id: "5", load_mw: 76.08}
    - {id: "6", load_mw: 145.73}
    - {id: "7", load_mw: 133.95}
    - {id: "8", load_mw: 183.24}
    - {id: "9", load_mw: 187.53}
    - {id: "10", load_mw: 208.96}
    - {id: "11"}
    - {id: "12"}
    - {id: "13", load_mw: 283.97}
    - {id: "14", load_mw: 207.89}
    - {id: "15", load_mw: 339.69}
    - {id: "16", load_mw: 107.16}
    - {id: "17"}
    - {id: "18", load_mw: 356.84}
    - {id: "19", load_mw: 193.96}
    - {id: "20", load_mw: 137.16}
    - {id: "21"}
    - {id: "22"}
    - {id: "23"}
    - {id: "24"}
  generators:
    - {bus: "1", id: "1", p_max_mw: 249.6, cost_per_mw2h: 0.014, cost_per_mwh: 16, cost_per_h: 212, from_year: 0}
    - {bus: "2", id: "2", p_max_mw: 249.6, cost_per_mw2h: 0.014, cost_per_mwh: 16, cost_per_h: 212, from_year: 0}
    - {bus: "7", id: "7", p_max_mw: 390, cost_per_mw2h: 0.052, cost_per_mwh: 43, cost_per_h: 781, from_year: 0}
    - {bus: "13", id: "13", p_max_mw: 768.3, cost_per_mw2h: 0.007, cost_per_mwh: 48, cost_per_h: 832, from_year: 0}
    - {bus: "15", id: "15", p_max_mw: 279.5, cost_per_mw2h: 0.328, cost_per_mwh: 58, cost_per_h: 86, from_year: 0}
    - {bus: "16", id: "16", p_max_mw: 201.5, cost_per_mw2h: 0.008, cost_per_mwh: 12, cost_per_h: 382, from_year: 0}
    - {bus: "18", id: "18", p_max_mw: 520, cost_per_mw2h: 0.0002, cost_per_mwh: 4, cost_per_h: 395, from_year: 0}
    - {bus: "21", id: "21", p_max_mw: 520, cost_per_mw2h: 0.0002, cost_per_mwh: 4, cost_per_h: 395, from_year: 0}
    - {bus: "22", id: "22", p_max_mw: 390, cost_per_mwh: 0.01, cost_per_h: 0.01, from_year: 0}
    - {bus: "23", id: "23", p_max_mw: 858, cost_per_mw2h: 0.008, cost_per_mwh: 12, cost_per_h: 382, from_year: 0}
    - {bus: "11", id: "11", p_max_mw: 1500, cost_per_mwh: 17.02, from_year: 2}
    - {bus: "24", id: "24", p_max_mw: 1500, cost_per_mwh: 17.02, from_year: 2}
  lines:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.0139, rating_mva: 175}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.2112, rating_mva: 175}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.0845, rating_mva: 175}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.1267, rating_mva: 175}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.192, rating_mva: 175}
    - {from: "3", to: "9", id: "3-9", x_pu: 0.119, rating_mva: 175}
    - {from: "3", to: "24", id: "3-24", x_pu: 0.0839, rating_mva: 400}
    - {from: "4", to: "9", id: "4-9", x_pu: 0.1037, rating_mva: 175}
    - {from: "5", to: "10", id: "5-10", x_pu: 0.0883, rating_mva: 175}
    - {from: "6", to: "10", id: "6-10", x_pu: 0.0605, rating_mva: 175}
    - {from: "7", to: "8", id: "7-8", x_pu: 0.0614, rating_mva: 175}
    - {from: "8", to: "9", id: "8-9", x_pu: 0.1651, rating_mva: 175}
    - {from: "8", to: "10", id: "8-10", x_pu: 0.1651, rating_mva: 175}
    - {from: "9", to: "11", id: "9-11", x_pu: 0.0839, rating_mva: 400}
    - {from: "9", to: "12", id: "9-12", x_pu: 0.0839, rating_mva: 400}
    - {from: "10", to: "11", id: "10-11", x_pu: 0.0839, rating_mva: 400}
    - {from: "10", to: "12", id: "10-12", x_pu: 0.0839, rating_mva: 400}
    - {from: "11", to: "13", id: "11-13", x_pu: 0.0476, rating_mva: 500}
    - {from: "11", to: "14", id: "11-14", x_pu: 0.0418, rating_mva: 500}
    - {from: "12", to: "13", id: "12-13", x_pu: 0.0476, rating_mva: 500}
    - {from: "12", to: "23", id: "12-23", x_pu: 0.0966, rating_mva: 500}
    - {from: "13", to: "23", id: "13-23", x_pu: 0.0865, rating_mva: 500}
    - {from: "14", to: "16", id: "14-16", x_pu: 0.0389, rating_mva: 500}
    - {from: "15", to: "16", id: "15-16", x_pu: 0.0173, rating_mva: 500}
    - {from: "15", to: "21", id: "15-21", x_pu: 0.049, rating_mva: 500, circuits: 2}
    - {from: "15", to: "24", id: "15-24", x_pu: 0.0519, rating_mva: 500}
    - {from: "16", to: "17", id: "16-17", x_pu: 0.0259, rating_mva: 500}
    - {from: "16", to: "19", id: "16-19", x_pu: 0.0231, rating_mva: 500}
    - {from: "17", to: "18", id: "17-18", x_pu: 0.0144, rating_mva: 500}
    - {from: "17", to: "22", id: "17-22", x_pu: 0.1053, rating_mva: 500}
    - {from: "18", to: "21", id: "18-21", x_pu: 0.0259, rating_mva: 500, circuits: 2}
    - {from: "19", to: "20", id: "19-20", x_pu: 0.0396, rating_mva: 500, circuits: 2}
    - {from: "20", to: "23", id: "20-23", x_pu: 0.0216, rating_mva: 500, circuits: 2}
    - {from: "21", to: "22", id: "21-22", x_pu: 0.0678, rating_mva: 500}
  candidates:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.0139, rating_mva: 175, max_new: 3, cost_m: 3}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.2112, rating_mva: 175, max_new: 3, cost_m: 55}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.0845, rating_mva: 175, max_new: 3, cost_m: 22}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.1267, rating_mva: 175, max_new: 3, cost_m: 33}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.192, rating_mva: 175, max_new: 3, cost_m: 50}
    - {from: "3", to: "9", id: "3-9", x_pu: 0.119, rating_mva: 175, max_new: 3, cost_m: 31}
    - {from: "3", to: "24", id: "3-24", x_pu: 0.0839, rating_mva: 400, max_new: 3, cost_m: 50}
    - {from: "4", to: "9", id: "4-9", x_pu: 0.1037, rating_mva: 175, max_new: 3, cost_m: 27}
    - {from: "5", to: "10", id: "5-10", x_pu: 0.0883, rating_mva: 175, max_new: 3, cost_m: 23}
    - {from: "6", to: "10", id: "6-10", x_pu: 0.0605, rating_mva: 175, max_new: 3, cost_m: 16}
    - {from: "7", to: "8", id: "7-8", x_pu: 0.0614, rating_mva: 175, max_new: 3, cost_m: 16}
    - {from: "8", to: "9", id: "8-9", x_pu: 0.1651, rating_mva: 175, max_new: 3, cost_m: 43}
    - {from: "8", to: "10", id: "8-10", x_pu: 0.1651, rating_mva: 175, max_new: 3, cost_m: 43}
    - {from: "9", to: "11", id: "9-11", x_pu: 0.0839, rating_mva: 400, max_new: 3, cost_m: 50}
    - {from: "9", to: "12", id: "9-12", x_pu: 0.0839, rating_mva: 400, max_new: 3, cost_m: 50}
    - {from: "10", to: "11", id: "10-11", x_pu: 0.0839, rating_mva: 400, max_new: 3, cost_m: 50}
    - {from: "10", to: "12", id: "10-12", x_pu: 0.0839, rating_mva: 400, max_new: 3, cost_m: 50}
    - {from: "11", to: "13", id: "11-13", x_pu: 0.0476, rating_mva: 500, max_new: 3, cost_m: 66}
    - {from: "11", to: "14", id: "11-14", x_pu: 0.0418, rating_mva: 500, max_new: 3, cost_m: 58}
    - {from: "12", to: "13", id: "12-13", x_pu: 0.0476, rating_mva: 500, max_new: 3, cost_m: 66}
    - {from: "12", to: "23", id: "12-23", x_pu: 0.0966, rating_mva: 500, max_new: 3, cost_m: 134}
    - {from: "13", to: "23", id: "13-23", x_pu: 0.0865, rating_mva: 500, max_new: 3, cost_m: 120}
    - {from: "14", to: "16", id: "14-16", x_pu: 0.0389, rating_mva: 500, max_new: 3, cost_m: 54}
    - {from: "15", to: "16", id: "15-16", x_pu: 0.0173, rating_mva: 500, max_new: 3, cost_m: 24}
    - {from: "15", to: "21", id: "15-21", x_pu: 0.049, rating_mva: 500, max_new: 3, cost_m: 68}
    - {from: "15", to: "24", id: "15-24", x_pu: 0.0519, rating_mva: 500, max_new: 3, cost_m: 72}
    - {from: "16", to: "17", id: "16-17", x_pu: 0.0259, rating_mva: 500, max_new: 3, cost_m: 36}
    - {from: "16", to: "19", id: "16-19", x_pu: 0.0231, rating_mva: 500, max_new: 3, cost_m: 32}
    - {from: "17", to: "18", id: "17-18", x_pu: 0.0144, rating_mva: 500, max_new: 3, cost_m: 20}
    - {from: "17", to: "22", id: "17-22", x_pu: 0.1053, rating_mva: 500, max_new: 3, cost_m: 146}
    - {from: "18", to: "21", id: "18-21", x_pu: 0.0259, rating_mva: 500, max_new: 3, cost_m: 36}
    - {from: "19", to: "20", id: "19-20", x_pu: 0.0396, rating_mva: 500, max_new: 3, cost_m: 55}
    - {from: "20", to: "23", id: "20-23", x_pu: 0.0216, rating_mva: 500, max_new: 3, cost_m: 30}
    - {from: "21", to: "22", id: "21-22", x_pu: 0.0678, rating_mva: 500, max_new: 3, cost_m: 94}
    - {from: "1", to: "8", id: "1-8", x_pu: 0.1344, rating_mva: 500, max_new: 3, cost_m: 35}
    - {from: "2", to: "8", id: "2-8", x_pu: 0.1267, rating_mva: 500, max_new: 3, cost_m: 33}
    - {from: "6", to: "7", id: "6-7", x_pu: 0.192, rating_mva: 500, max_new: 3, cost_m: 50}
    - {from: "13", to: "14", id: "13-14", x_pu: 0.0447, rating_mva: 500, max_new: 3, cost_m: 62}
    - {from: "14", to: "23", id: "14-23", x_pu: 0.062, rating_mva: 500, max_new: 3, cost_m: 86}
    - {from: "16", to: "23", id: "16-23", x_pu: 0.0822, rating_mva: 500, max_new: 3, cost_m: 114}
    - {from: "19", to: "23", id: "19-23", x_pu: 0.0606, rating_mva: 500, max_new: 3, cost_m: 84}
growth:
  load_rate: 0.17
  stages: [1, 2, 3, 4, 5]
costs:
  curtailment_per_mwh: 1000
  discount_rate: 0.1
  present_value_year: 1
objectives: [investment, congestion]
evaluator: dc_opf
algorithm:
  name: nsga2
  seed: 1
cases:
  two_plants:
    label: Two given plants
  coal_is_built:
    label: "Coal is built, though solar gets twice the price"
    network:
      generators:
        - {bus: "1", id: "1", p_max_mw: 249.6, cost_per_mw2h: 0.014, cost_per_mwh: 16, cost_per_h: 212, from_year: 0}
        - {bus: "2", id: "2", p_max_mw: 249.6, cost_per_mw2h: 0.014, cost_per_mwh: 16, cost_per_h: 212, from_year: 0}
        - {bus: "7", id: "7", p_max_mw: 390, cost_per_mw2h: 0.052, cost_per_mwh: 43, cost_per_h: 781, from_year: 0}
        - {bus: "13", id: "13", p_max_mw: 768.3, cost_per_mw2h: 0.007, cost_per_mwh: 48, cost_per_h: 832, from_year: 0}
        - {bus: "15", id: "15", p_max_mw: 279.5, cost_per_mw2h: 0.328, cost_per_mwh: 58, cost_per_h: 86, from_year: 0}
        - {bus: "16", id: "16", p_max_mw: 201.5, cost_per_mw2h: 0.008, cost_per_mwh: 12, cost_per_h: 382, from_year: 0}
        - {bus: "18", id: "18", p_max_mw: 520, cost_per_mw2h: 0.0002, cost_per_mwh: 4, cost_per_h: 395, from_year: 0}
        - {bus: "21", id: "21", p_max_mw: 520, cost_per_mw2h: 0.0002, cost_per_mwh: 4, cost_per_h: 395, from_year: 0}
        - {bus: "22", id: "22", p_max_mw: 390, cost_per_mwh: 0.01, cost_per_h: 0.01, from_year: 0}
        - {bus: "23", id: "23", p_max_mw: 858, cost_per_mw2h: 0.008, cost_per_mwh: 12, cost_per_h: 382, from_year: 0}
    algorithm:
      generations: 1000
    generation:
      technologies:
        - {id: coal, capacity_mw: 1500, capital_m_per_mw: 2.239, fixed_per_year: 7200000, variable_per_mwh: 17.02, life_years: 40, capacity_factor: 0.85}
        - {id: combined_cycle, capacity_mw: 1200, capital_m_per_mw: 1.314, fixed_per_year: 1550000, variable_per_mwh: 38.21, life_years: 30, capacity_factor: 0.6}
        - {id: wind, capacity_mw: 1000, capital_m_per_mw: 2.8, fixed_per_year: 600000, life_years: 25, capacity_factor: 0.4, tariff: 2, load_buses_only: true}
        - {id: solar, capacity_mw: 1000, capital_m_per_mw: 4.9, variable_per_mwh: 45.5, life_years: 25, capacity_factor: 0.56, tariff: 2, load_buses_only: true}
      capacity_mw: 4500
      from_year: 2
      rate: 0.05
      price_cap_per_mwh: 200
  solar_is_built:
    label: "Solar is built, once it gets three times the price"
    network:
      generators:
        - {bus: "1", id: "1", p_max_mw: 249.6, cost_per_mw2h: 0.014, cost_per_mwh: 16, cost_per_h: 212, from_year: 0}
        - {bus: "2", id: "2", p_max_mw: 249.6, cost_per_mw2h: 0.014, cost_per_mwh: 16, cost_per_h: 212, from_year: 0}
        - {bus: "7", id: "7", p_max_mw: 390, cost_per_mw2h: 0.052, cost_per_mwh: 43, cost_per_h: 781, from_year: 0}
        - {bus: "13", id: "13", p_max_mw: 768.3, cost_per_mw2h: 0.007, cost_per_mwh: 48, cost_per_h: 832, from_year: 0}
        - {bus: "15", id: "15", p_max_mw: 279.5, cost_per_mw2h: 0.328, cost_per_mwh: 58, cost_per_h: 86, from_year: 0}
        - {bus: "16", id: "16", p_max_mw: 201.5, cost_per_mw2h: 0.008, cost_per_mwh: 12, cost_per_h: 382, from_year: 0}
        - {bus: "18", id: "18", p_max_mw: 520, cost_per_mw2h: 0.0002, cost_per_mwh: 4, cost_per_h: 395, from_year: 0}
        - {bus: "21", id: "21", p_max_mw: 520, cost_per_mw2h: 0.0002, cost_per_mwh: 4, cost_per_h: 395, from_year: 0}
        - {bus: "22", id: "22", p_max_mw: 390, cost_per_mwh: 0.01, cost_per_h: 0.01, from_year: 0}
        - {bus: "23", id: "23", p_max_mw: 858, cost_per_mw2h: 0.008, cost_per_mwh: 12, cost_per_h: 382, from_year: 0}
    objectives: [investment, congestion, outage]
    generation:
      technologies:
        - {id: coal, capacity_mw: 1500, capital_m_per_mw: 2.239, fixed_per_year: 7200000, variable_per_mwh: 17.02, life_years: 40, capacity_factor: 0.85}
        - {id: combined_cycle, capacity_mw: 1200, capital_m_per_mw: 1.314, fixed_per_year: 1550000, variable_per_mwh: 38.21, life_years: 30, capacity_factor: 0.6}
        - {id: wind, capacity_mw: 1000, capital_m_per_mw: 2.8, fixed_per_year: 600000, life_years: 25, capacity_factor: 0.4, tariff: 2, load_buses_only: true}
        - {id: solar, capacity_mw: 1000, capital_m_per_mw: 4.9, variable_per_mwh: 45.5, life_years: 25, capacity_factor: 0.56, tariff: 2, load_buses_only: true}
      capacity_mw: 4500
      from_year: 2
      rate: 0.05
      price_cap_per_mwh: 200
      tariffs:
        solar: 3
