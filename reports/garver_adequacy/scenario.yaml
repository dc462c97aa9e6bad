# The resolved inputs of this archive. It runs as it is.
format: 1
title: "Garver's network at 400 kV, adequacy by budget"
report:
  recommend: budget_m=40
  notes:
    - "The study follows Mahdavi and Mahdavi, with the loads and route lengths of Garver (1970)."
    - "Derived from their plan costs: a circuit costs 0.2146 million plus 0.19117 million a mile."
    - "The worth of adequacy is subtracted from cost here. The publication adds it."
network:
  buses:
    - {id: "1", load_mw: 80}
    - {id: "2", load_mw: 240}
    - {id: "3", load_mw: 40}
    - {id: "4", load_mw: 160}
    - {id: "5", load_mw: 240}
    - {id: "6"}
  generators:
    - {bus: "1", id: "1", p_mw: 50}
    - {bus: "3", id: "3", p_mw: 165}
    - {bus: "6", id: "6", p_mw: 545}
  lines:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.00798235, r_pu: 0.00225308, rating_mva: 750}
    - {from: "1", to: "4", id: "1-4", x_pu: 0.01197352, r_pu: 0.00337962, rating_mva: 750}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.00399117, r_pu: 0.00112654, rating_mva: 750}
    - {from: "2", to: "3", id: "2-3", x_pu: 0.00399117, r_pu: 0.00112654, rating_mva: 750}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.00798235, r_pu: 0.00225308, rating_mva: 750}
    - {from: "3", to: "5", id: "3-5", x_pu: 0.00399117, r_pu: 0.00112654, rating_mva: 750}
  candidates:
    - {from: "1", to: "2", id: "1-2", x_pu: 0.00798235, r_pu: 0.00225308, rating_mva: 750, max_new: 4, cost_m: 7.8614}
    - {from: "1", to: "3", id: "1-3", x_pu: 0.00758323, r_pu: 0.00214043, rating_mva: 750, max_new: 4, cost_m: 7.4791}
    - {from: "1", to: "4", id: "1-4", x_pu: 0.01197352, r_pu: 0.00337962, rating_mva: 750, max_new: 4, cost_m: 11.6848}
    - {from: "1", to: "5", id: "1-5", x_pu: 0.00399117, r_pu: 0.00112654, rating_mva: 750, max_new: 4, cost_m: 4.038}
    - {from: "1", to: "6", id: "1-6", x_pu: 0.01356999, r_pu: 0.00383024, rating_mva: 750, max_new: 4, cost_m: 13.2142}
    - {from: "2", to: "3", id: "2-3", x_pu: 0.00399117, r_pu: 0.00112654, rating_mva: 750, max_new: 4, cost_m: 4.038}
    - {from: "2", to: "4", id: "2-4", x_pu: 0.00798235, r_pu: 0.00225308, rating_mva: 750, max_new: 4, cost_m: 7.8614}
    - {from: "2", to: "5", id: "2-5", x_pu: 0.00618632, r_pu: 0.00174614, rating_mva: 750, max_new: 4, cost_m: 6.1409}
    - {from: "2", to: "6", id: "2-6", x_pu: 0.00598676, r_pu: 0.00168981, rating_mva: 750, max_new: 4, cost_m: 5.9497}
    - {from: "3", to: "4", id: "3-4", x_pu: 0.01177396, r_pu: 0.0033233, rating_mva: 750, max_new: 4, cost_m: 11.4936}
    - {from: "3", to: "5", id: "3-5", x_pu: 0.00399117, r_pu: 0.00112654, rating_mva: 750, max_new: 4, cost_m: 4.038}
    - {from: "3", to: "6", id: "3-6", x_pu: 0.00957882, r_pu: 0.0027037, rating_mva: 750, max_new: 4, cost_m: 9.3908}
    - {from: "4", to: "5", id: "4-5", x_pu: 0.0125722, r_pu: 0.0035486, rating_mva: 750, max_new: 4, cost_m: 12.2583}
    - {from: "4", to: "6", id: "4-6", x_pu: 0.00598676, r_pu: 0.00168981, rating_mva: 750, max_new: 4, cost_m: 5.9497}
    - {from: "5", to: "6", id: "5-6", x_pu: 0.01217308, r_pu: 0.00343595, rating_mva: 750, max_new: 4, cost_m: 11.876}
growth:
  base_year: 2011
  horizon_year: 2021
  load_rate: 0.07
costs:
  adequacy:
    worth_m_per_year: 100
objectives: [investment + adequacy]
constraints:
  budget_m: 20
  n_minus_1: true
algorithm:
  name: ga
  seed: 1
cases:
  budget_m=20: {}
  budget_m=25:
    constraints:
      budget_m: 25
  budget_m=30:
    constraints:
      budget_m: 30
  budget_m=35:
    constraints:
      budget_m: 35
  budget_m=40:
    constraints:
      budget_m: 40
  budget_m=45:
    constraints:
      budget_m: 45
  budget_m=50:
    constraints:
      budget_m: 50
  budget_m=55:
    constraints:
      budget_m: 55
  budget_m=60:
    constraints:
      budget_m: 60
  budget_m=65:
    constraints:
      budget_m: 65
  budget_m=70:
    constraints:
      budget_m: 70
  budget_m=75:
    constraints:
      budget_m: 75
  budget_m=80:
    constraints:
      budget_m: 80
  budget_m=85:
    constraints:
      budget_m: 85
  budget_m=90:
    constraints:
      budget_m: 90
