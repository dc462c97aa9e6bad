# The resolved inputs of this archive. It runs as it is.
format: 1
title: "IEEE 24-bus system in AC, lines and VAr sources"
report:
  notes:
    - "The study follows Mahmoudabadi, Rashidinejad and Zeinaddini-Maymand, on the AC data that Rider, Garcia and Romero (2007) give for the IEEE Reliability Test System (1979)."
    - "Assumed: the seven new corridors have no line charging."
network:
  buses:
    - {id: "1", load_mw: 324, load_mvar: 66}
    - {id: "2", load_mw: 291, load_mvar: 60}
    - {id: "3", load_mw: 540, load_mvar: 111}
    - {id: "4", load_mw: 222, load_mvar: 45}
    - {id: "5", load_mw: 213, load_mvar: 42}
    - {id: "6", load_mw: 408, load_mvar: 84}
    - {id: "7", load_mw: 375, load_mvar: 75}
    - {id: "8", load_mw: 513, load_mvar: 105}
    - {id: "9", load_mw: 525, load_mvar: 108}
    - {id: "10", load_mw: 585, load_mvar: 120}
    - {id: "11", load_mvar: 0}
    - {id: "12", load_mvar: 0}
    - {id: "13", load_mw: 795, load_mvar: 162}
    - {id: "14", load_mw: 582, load_mvar: 117}
    - {id: "15", load_mw: 951, load_mvar: 192}
    - {id: "16", load_mw: 300, load_mvar: 60}
    - {id: "17", load_mvar: 0}
    - {id: "18", load_mw: 999, load_mvar: 204}
    - {id: "19", load_mw: 543, load_mvar: 111}
    - {id: "20", load_mw: 384, load_mvar: 78}
    - {id: "21", load_mvar: 0}
    - {id: "22", load_mvar: 0}
    - {id: "23", load_mvar: 0}
    - {id: "24", load_mvar: 0}
  generators:
    - {bus: "1", id: "1", p_max_mw: 576, q_min_mvar: -150, q_max_mvar: 240, cost_per_mw2h: 0.014, cost_per_mwh: 16, cost_per_h: 212}
    - {bus: "2", id: "2", p_max_mw: 576, q_min_mvar: -150, q_max_mvar: 240, cost_per_mw2h: 0.014, cost_per_mwh: 16, cost_per_h: 212}
    - {bus: "6", id: "6", p_max_mw: 0, q_min_mvar: -300, q_max_mvar: 0, cost_per_mwh: 0}
    - {bus: "7", id: "7", p_max_mw: 900, q_min_mvar: 0, q_max_mvar: 540, cost_per_mw2h: 0.052, cost_per_mwh: 43, cost_per_h: 781}
    - {bus: "13", id: "13", p_max_mw: 1773, q_min_mvar: 0, q_max_mvar: 720, cost_per_mw2h: 0.007, cost_per_mwh: 48, cost_per_h: 832}
    - {bus: "14", id: "14", p_max_mw: 0, q_min_mvar: -150, q_max_mvar: 600, cost_per_mwh: 0}
    - {bus: "15", id: "15", p_max_mw: 645, q_min_mvar: -150, q_max_mvar: 330, cost_per_mw2h: 0.328, cost_per_mwh: 58, cost_per_h: 86}
    - {bus: "16", id: "16", p_max_mw: 465, q_min_mvar: -150, q_max_mvar: 240, cost_per_mw2h: 0.008, cost_per_mwh: 12, cost_per_h: 382}
    - {bus: "18", id: "18", p_max_mw: 1200, q_min_mvar: -150, q_max_mvar: 600, cost_per_mw2h: 0.0002, cost_per_mwh: 4, cost_per_h: 395}
    - {bus: "21", id: "21", p_max_mw: 1200, q_min_mvar: -150, q_max_mvar: 600, cost_per_mw2h: 0.0002, cost_per_mwh: 4, cost_per_h: 395}
    - {bus: "22", id: "22", p_max_mw: 900, q_min_mvar: -180, q_max_mvar: 288, cost_per_mwh: 0.01, cost_per_h: 0.01}
    - {bus: "23", id: "23", p_max_mw: 1980, q_min_mvar: -375, q_max_mvar: 930, cost_per_mw2h: 0.008, cost_per_mwh: 12, cost_per_h: 382}
  lines:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.0139, r_pu: 0.0026, b_pu: 0.4611, rating_mva: 200}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.2112, r_pu: 0.0546, b_pu: 0.0572, rating_mva: 220}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.0845, r_pu: 0.0218, b_pu: 0.0229, rating_mva: 220}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.1267, r_pu: 0.0328, b_pu: 0.0343, rating_mva: 220}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.192, r_pu: 0.0497, b_pu: 0.052, rating_mva: 220}
    - {from: "3", to: "9", id: "3-9", x_pu: 0.119, r_pu: 0.0308, b_pu: 0.0322, rating_mva: 220}
    - {from: "3", to: "24", id: "3-24", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600}
    - {from: "4", to: "9", id: "4-9", x_pu: 0.1037, r_pu: 0.0268, b_pu: 0.0281, rating_mva: 220}
    - {from: "5", to: "10", id: "5-10", x_pu: 0.0883, r_pu: 0.0228, b_pu: 0.0239, rating_mva: 220}
    - {from: "6", to: "10", id: "6-10", x_pu: 0.0605, r_pu: 0.0139, b_pu: 2.459, rating_mva: 200}
    - {from: "7", to: "8", id: "7-8", x_pu: 0.0614, r_pu: 0.0159, b_pu: 0.0166, rating_mva: 220}
    - {from: "8", to: "9", id: "8-9", x_pu: 0.1651, r_pu: 0.0427, b_pu: 0.0447, rating_mva: 220}
    - {from: "8", to: "10", id: "8-10", x_pu: 0.1651, r_pu: 0.0427, b_pu: 0.0447, rating_mva: 220}
    - {from: "9", to: "11", id: "9-11", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600}
    - {from: "9", to: "12", id: "9-12", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600}
    - {from: "10", to: "11", id: "10-11", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600}
    - {from: "10", to: "12", id: "10-12", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600}
    - {from: "11", to: "13", id: "11-13", x_pu: 0.0476, r_pu: 0.0061, b_pu: 0.0999, rating_mva: 625}
    - {from: "11", to: "14", id: "11-14", x_pu: 0.0418, r_pu: 0.0054, b_pu: 0.0879, rating_mva: 625}
    - {from: "12", to: "13", id: "12-13", x_pu: 0.0476, r_pu: 0.0061, b_pu: 0.0999, rating_mva: 625}
    - {from: "12", to: "23", id: "12-23", x_pu: 0.0966, r_pu: 0.0124, b_pu: 0.203, rating_mva: 625}
    - {from: "13", to: "23", id: "13-23", x_pu: 0.0865, r_pu: 0.0111, b_pu: 0.1818, rating_mva: 625}
    - {from: "14", to: "16", id: "14-16", x_pu: 0.0389, r_pu: 0.005, b_pu: 0.0818, rating_mva: 625}
    - {from: "15", to: "16", id: "15-16", x_pu: 0.0173, r_pu: 0.0022, b_pu: 0.0364, rating_mva: 625}
    - {from: "15", to: "21", id: "15-21", x_pu: 0.049, r_pu: 0.0063, b_pu: 0.103, rating_mva: 625, circuits: 2}
    - {from: "15", to: "24", id: "15-24", x_pu: 0.0519, r_pu: 0.0067, b_pu: 0.1091, rating_mva: 625}
    - {from: "16", to: "17", id: "16-17", x_pu: 0.0259, r_pu: 0.0033, b_pu: 0.0545, rating_mva: 625}
    - {from: "16", to: "19", id: "16-19", x_pu: 0.0231, r_pu: 0.003, b_pu: 0.0485, rating_mva: 625}
    - {from: "17", to: "18", id: "17-18", x_pu: 0.0144, r_pu: 0.0018, b_pu: 0.0303, rating_mva: 625}
    - {from: "17", to: "22", id: "17-22", x_pu: 0.1053, r_pu: 0.0135, b_pu: 0.2212, rating_mva: 625}
    - {from: "18", to: "21", id: "18-21", x_pu: 0.0259, r_pu: 0.0033, b_pu: 0.0545, rating_mva: 625, circuits: 2}
    - {from: "19", to: "20", id: "19-20", x_pu: 0.0396, r_pu: 0.0051, b_pu: 0.0833, rating_mva: 625, circuits: 2}
    - {from: "20", to: "23", id: "20-23", x_pu: 0.0216, r_pu: 0.0028, b_pu: 0.0455, rating_mva: 625, circuits: 2}
    - {from: "21", to: "22", id: "21-22", x_pu: 0.0678, r_pu: 0.0087, b_pu: 0.1424, rating_mva: 625}
  candidates:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.0139, r_pu: 0.0026, b_pu: 0.4611, rating_mva: 200, max_new: 3, cost_m: 3}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.2112, r_pu: 0.0546, b_pu: 0.0572, rating_mva: 220, max_new: 3, cost_m: 55}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.0845, r_pu: 0.0218, b_pu: 0.0229, rating_mva: 220, max_new: 3, cost_m: 22}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.1267, r_pu: 0.0328, b_pu: 0.0343, rating_mva: 220, max_new: 3, cost_m: 33}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.192, r_pu: 0.0497, b_pu: 0.052, rating_mva: 220, max_new: 3, cost_m: 50}
    - {from: "3", to: "9", id: "3-9", x_pu: 0.119, r_pu: 0.0308, b_pu: 0.0322, rating_mva: 220, max_new: 3, cost_m: 31}
    - {from: "3", to: "24", id: "3-24", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600, max_new: 3, cost_m: 50}
    - {from: "4", to: "9", id: "4-9", x_pu: 0.1037, r_pu: 0.0268, b_pu: 0.0281, rating_mva: 220, max_new: 3, cost_m: 27}
    - {from: "5", to: "10", id: "5-10", x_pu: 0.0883, r_pu: 0.0228, b_pu: 0.0239, rating_mva: 220, max_new: 3, cost_m: 23}
    - {from: "6", to: "10", id: "6-10", x_pu: 0.0605, r_pu: 0.0139, b_pu: 2.459, rating_mva: 200, max_new: 3, cost_m: 16}
    - {from: "7", to: "8", id: "7-8", x_pu: 0.0614, r_pu: 0.0159, b_pu: 0.0166, rating_mva: 220, max_new: 3, cost_m: 16}
    - {from: "8", to: "9", id: "8-9", x_pu: 0.1651, r_pu: 0.0427, b_pu: 0.0447, rating_mva: 220, max_new: 3, cost_m: 43}
    - {from: "8", to: "10", id: "8-10", x_pu: 0.1651, r_pu: 0.0427, b_pu: 0.0447, rating_mva: 220, max_new: 3, cost_m: 43}
    - {from: "9", to: "11", id: "9-11", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600, max_new: 3, cost_m: 50}
    - {from: "9", to: "12", id: "9-12", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600, max_new: 3, cost_m: 50}
    - {from: "10", to: "11", id: "10-11", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600, max_new: 3, cost_m: 50}
    - {from: "10", to: "12", id: "10-12", x_pu: 0.0839, r_pu: 0.0023, b_pu: 0, rating_mva: 600, max_new: 3, cost_m: 50}
    - {from: "11", to: "13", id: "11-13", x_pu: 0.0476, r_pu: 0.0061, b_pu: 0.0999, rating_mva: 625, max_new: 3, cost_m: 66}
    - {from: "11", to: "14", id: "11-14", x_pu: 0.0418, r_pu: 0.0054, b_pu: 0.0879, rating_mva: 625, max_new: 3, cost_m: 58}
    - {from: "12", to: "13", id: "12-13", x_pu: 0.0476, r_pu: 0.0061, b_pu: 0.0999, rating_mva: 625, max_new: 3, cost_m: 66}
    - {from: "12", to: "23", id: "12-23", x_pu: 0.0966, r_pu: 0.0124, b_pu: 0.203, rating_mva: 625, max_new: 3, cost_m: 134}
    - {from: "13", to: "23", id: "13-23", x_pu: 0.0865, r_pu: 0.0111, b_pu: 0.1818, rating_mva: 625, max_new: 3, cost_m: 120}
    - {from: "14", to: "16", id: "14-16", x_pu: 0.0389, r_pu: 0.005, b_pu: 0.0818, rating_mva: 625, max_new: 3, cost_m: 54}
    - {from: "15", to: "16", id: "15-16", x_pu: 0.0173, r_pu: 0.0022, b_pu: 0.0364, rating_mva: 625, max_new: 3, cost_m: 24}
    - {from: "15", to: "21", id: "15-21", x_pu: 0.049, r_pu: 0.0063, b_pu: 0.103, rating_mva: 625, max_new: 3, cost_m: 68}
    - {from: "15", to: "24", id: "15-24", x_pu: 0.0519, r_pu: 0.0067, b_pu: 0.1091, rating_mva: 625, max_new: 3, cost_m: 72}
    - {from: "16", to: "17", id: "16-17", x_pu: 0.0259, r_pu: 0.0033, b_pu: 0.0545, rating_mva: 625, max_new: 3, cost_m: 36}
    - {from: "16", to: "19", id: "16-19", x_pu: 0.0231, r_pu: 0.003, b_pu: 0.0485, rating_mva: 625, max_new: 3, cost_m: 32}
    - {from: "17", to: "18", id: "17-18", x_pu: 0.0144, r_pu: 0.0018, b_pu: 0.0303, rating_mva: 625, max_new: 3, cost_m: 20}
    - {from: "17", to: "22", id: "17-22", x_pu: 0.1053, r_pu: 0.0135, b_pu: 0.2212, rating_mva: 625, max_new: 3, cost_m: 146}
    - {from: "18", to: "21", id: "18-21", x_pu: 0.0259, r_pu: 0.0033, b_pu: 0.0545, rating_mva: 625, max_new: 3, cost_m: 36}
    - {from: "19", to: "20", id: "19-20", x_pu: 0.0396, r_pu: 0.0051, b_pu: 0.0833, rating_mva: 625, max_new: 3, cost_m: 55}
    - {from: "20", to: "23", id: "20-23", x_pu: 0.0216, r_pu: 0.0028, b_pu: 0.0455, rating_mva: 625, max_new: 3, cost_m: 30}
    - {from: "21", to: "22", id: "21-22", x_pu: 0.0678, r_pu: 0.0087, b_pu: 0.1424, rating_mva: 625, max_new: 3, cost_m: 94}
    - {from: "1", to: "8", id: "1-8", x_pu: 0.1344, r_pu: 0.0348, b_pu: 0, rating_mva: 220, max_new: 3, cost_m: 35}
    - {from: "2", to: "8", id: "2-8", x_pu: 0.1267, r_pu: 0.0328, b_pu: 0, rating_mva: 220, max_new: 3, cost_m: 33}
    - {from: "6", to: "7", id: "6-7", x_pu: 0.192, r_pu: 0.0497, b_pu: 0, rating_mva: 220, max_new: 3, cost_m: 50}
    - {from: "13", to: "14", id: "13-14", x_pu: 0.0447, r_pu: 0.0057, b_pu: 0, rating_mva: 625, max_new: 3, cost_m: 62}
    - {from: "14", to: "23", id: "14-23", x_pu: 0.062, r_pu: 0.008, b_pu: 0, rating_mva: 625, max_new: 3, cost_m: 86}
    - {from: "16", to: "23", id: "16-23", x_pu: 0.0822, r_pu: 0.0105, b_pu: 0, rating_mva: 625, max_new: 3, cost_m: 114}
    - {from: "19", to: "23", id: "19-23", x_pu: 0.0606, r_pu: 0.0078, b_pu: 0, rating_mva: 625, max_new: 3, cost_m: 84}
costs:
  losses:
    per_kw: 1500
  var_sources:
    fixed_m: 0.001
    per_mvar_m: 0.003
  operating_years: 1
objectives: [investment + production]
evaluator: ac_opf
algorithm:
  name: ga
  seed: 1
cases:
  published:
    label: Published plan
    plan:
      - {id: "1-5", year: 0}
      - {id: "6-10", year: 0}
      - {id: "7-8", circuits: 2, year: 0}
  rider:
    label: "Rider's plan"
    plan:
      - {id: "6-10", year: 0}
      - {id: "7-8", year: 0}
      - {id: "14-16", year: 0}
  search:
    label: Least total cost
