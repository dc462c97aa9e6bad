# The resolved inputs of this archive. It runs as it is.
format: 1
title: "Garver's system in AC, lines and VAr sources"
report:
  recommend: all_load_served
  notes:
    - "The study follows Mahmoudabadi, Rashidinejad and Zeinaddini-Maymand, on the AC data that Rider, Garcia and Romero (2007) give for the system of Garver (1970)."
    - "Assumed: new corridors are rated 20 MVA above their DC rating, as the existing ones are."
network:
  buses:
    - {id: "1", load_mw: 80, load_mvar: 16}
    - {id: "2", load_mw: 240, load_mvar: 48}
    - {id: "3", load_mw: 40, load_mvar: 8}
    - {id: "4", load_mw: 160, load_mvar: 32}
    - {id: "5", load_mw: 240, load_mvar: 48}
    - {id: "6", load_mvar: 0}
  generators:
    - {bus: "1", id: "1", p_max_mw: 160, q_min_mvar: -10, q_max_mvar: 48, cost_per_mw2h: 0.01, cost_per_mwh: 20, cost_per_h: 150}
    - {bus: "3", id: "3", p_max_mw: 370, q_min_mvar: -10, q_max_mvar: 101, cost_per_mw2h: 0.03, cost_per_mwh: 30, cost_per_h: 180}
    - {bus: "6", id: "6", p_max_mw: 610, q_min_mvar: -10, q_max_mvar: 183, cost_per_mw2h: 0.02, cost_per_mwh: 25, cost_per_h: 100}
  lines:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.4, r_pu: 0.04, b_pu: 0, rating_mva: 120}
    - {from: "1", to: "4", id: "1-4", x_pu: 0.6, r_pu: 0.06, b_pu: 0, rating_mva: 100}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.2, r_pu: 0.02, b_pu: 0, rating_mva: 120}
    - {from: "2", to: "3", id: "2-3", x_pu: 0.2, r_pu: 0.02, b_pu: 0, rating_mva: 120}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.4, r_pu: 0.04, b_pu: 0, rating_mva: 120}
    - {from: "3", to: "5", id: "3-5", x_pu: 0.2, r_pu: 0.02, b_pu: 0, rating_mva: 120}
  candidates:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.4, r_pu: 0.04, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 40}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.38, r_pu: 0.038, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 38}
    - {from: "1", to: "4", id: "1-4", x_pu: 0.6, r_pu: 0.06, b_pu: 0, rating_mva: 100, max_new: 5, cost_m: 60}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.2, r_pu: 0.02, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 20}
    - {from: "1", to: "6", id: "1-6", x_pu: 0.68, r_pu: 0.068, b_pu: 0, rating_mva: 90, max_new: 5, cost_m: 68}
    - {from: "2", to: "3", id: "2-3", x_pu: 0.2, r_pu: 0.02, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 20}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.4, r_pu: 0.04, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 40}
    - {from: "2", to: "5", id: "2-5", x_pu: 0.31, r_pu: 0.031, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 31}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.3, r_pu: 0.03, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 30}
    - {from: "3", to: "4", id: "3-4", x_pu: 0.59, r_pu: 0.059, b_pu: 0, rating_mva: 102, max_new: 5, cost_m: 59}
    - {from: "3", to: "5", id: "3-5", x_pu: 0.2, r_pu: 0.02, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 20}
    - {from: "3", to: "6", id: "3-6", x_pu: 0.48, r_pu: 0.048, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 48}
    - {from: "4", to: "5", id: "4-5", x_pu: 0.63, r_pu: 0.063, b_pu: 0, rating_mva: 95, max_new: 5, cost_m: 63}
    - {from: "4", to: "6", id: "4-6", x_pu: 0.3, r_pu: 0.03, b_pu: 0, rating_mva: 120, max_new: 5, cost_m: 30}
    - {from: "5", to: "6", id: "5-6", x_pu: 0.61, r_pu: 0.061, b_pu: 0, rating_mva: 98, max_new: 5, cost_m: 61}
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
      - {id: "2-6", year: 0}
      - {id: "3-5", year: 0}
      - {id: "4-6", circuits: 2, year: 0}
  all_load_served:
    label: All load served
  priced_curtailment:
    label: Curtailment at 150 per MWh
    costs:
      curtailment_per_mwh: 150
    objectives: [investment + production + curtailment]
