# The resolved inputs of this archive. It runs as it is.
format: 1
title: "Garver's six-bus system"
report:
  notes:
    - "Network, loads and circuit costs are from Garver (1970)."
network:
  buses:
    - {id: "1", load_mw: 80}
    - {id: "2", load_mw: 240}
    - {id: "3", load_mw: 40}
    - {id: "4", load_mw: 160}
    - {id: "5", load_mw: 240}
    - {id: "6"}
  generators:
    - {bus: "1", id: "1", p_mw: 50, p_max_mw: 150}
    - {bus: "3", id: "3", p_mw: 165, p_max_mw: 360}
    - {bus: "6", id: "6", p_mw: 545, p_max_mw: 600}
  lines:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.4, rating_mva: 100}
    - {from: "1", to: "4", id: "1-4", x_pu: 0.6, rating_mva: 80}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.2, rating_mva: 100}
    - {from: "2", to: "3", id: "2-3", x_pu: 0.2, rating_mva: 100}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.4, rating_mva: 100}
    - {from: "3", to: "5", id: "3-5", x_pu: 0.2, rating_mva: 100}
  candidates:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.4, rating_mva: 100, max_new: 5, cost_m: 40}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.38, rating_mva: 100, max_new: 5, cost_m: 38}
    - {from: "1", to: "4", id: "1-4", x_pu: 0.6, rating_mva: 80, max_new: 5, cost_m: 60}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.2, rating_mva: 100, max_new: 5, cost_m: 20}
    - {from: "1", to: "6", id: "1-6", x_pu: 0.68, rating_mva: 70, max_new: 5, cost_m: 68}
    - {from: "2", to: "3", id: "2-3", x_pu: 0.2, rating_mva: 100, max_new: 5, cost_m: 20}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.4, rating_mva: 100, max_new: 5, cost_m: 40}
    - {from: "2", to: "5", id: "2-5", x_pu: 0.31, rating_mva: 100, max_new: 5, cost_m: 31}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.3, rating_mva: 100, max_new: 5, cost_m: 30}
    - {from: "3", to: "4", id: "3-4", x_pu: 0.59, rating_mva: 82, max_new: 5, cost_m: 59}
    - {from: "3", to: "5", id: "3-5", x_pu: 0.2, rating_mva: 100, max_new: 5, cost_m: 20}
    - {from: "3", to: "6", id: "3-6", x_pu: 0.48, rating_mva: 100, max_new: 5, cost_m: 48}
    - {from: "4", to: "5", id: "4-5", x_pu: 0.63, rating_mva: 75, max_new: 5, cost_m: 63}
    - {from: "4", to: "6", id: "4-6", x_pu: 0.3, rating_mva: 100, max_new: 5, cost_m: 30}
    - {from: "5", to: "6", id: "5-6", x_pu: 0.61, rating_mva: 78, max_new: 5, cost_m: 61}
algorithm:
  name: ga
  certify: true
  seed: 1
cases:
  base: {}
