# The resolved inputs of this archive. It runs as it is.
format: 1
title: "Azerbaijan regional network, ten-year plan"
report:
  baseline: without_losses
  recommend: with_losses
  caveat: "Bus positions, the lengths of new corridors, the loss factor, the years of losses and the substation cost are estimates, and the map is not geography. The results compare plans on this data. They do not show that the published plans were poor on the real network."
  notes:
    - "Network, loads, line types and the six published plans are from Jalilzadeh, Shayeghi, Mahdavi and Hadadian."
    - "Estimated: bus positions, and so the lengths of new corridors. They were fitted to the 19 published line lengths and the six published plan costs, so matching those costs proves nothing, and other positions fit as well. On these, the three published plans that ignore losses break the 50% limit."
    - "Assumed: a loss factor of 0.5, and 15 years of losses."
    - "Estimated: 3.441 million for a 400 kV substation, because the two published totals are 6 and 13 times that. Buses 12 and 13 count as having 400 kV, since lines of that voltage end there."
    - "Reconciled: one publication prices a km by circuits and the other by bundles. Here every further set of conductors adds 0.0175 million at 230 kV and 0.0273 million at 400 kV, which fits both."
    - "Corrected: bundling divides resistance here, where the publications multiply it. Bus 1 generates 715 MW, and the swapped load and generation columns of buses 10 to 18 are restored, so that each totals 1,779 MW."
network:
  buses:
    - {id: "1", load_mw: 378, voltages_kv: [230, 400], x_km: 82, y_km: 182}
    - {id: "2", load_mw: 202, voltages_kv: [230], x_km: 96, y_km: 179}
    - {id: "3", load_mw: 42, voltages_kv: [230, 400], x_km: 0, y_km: 75}
    - {id: "4", load_mw: 53, voltages_kv: [230], x_km: 17, y_km: 154}
    - {id: "5", load_mw: 45, voltages_kv: [230], x_km: 84, y_km: 231}
    - {id: "6", load_mw: 64, voltages_kv: [230], x_km: 64, y_km: 130}
    - {id: "7", load_mw: 88, voltages_kv: [230], x_km: 73, y_km: 162}
    - {id: "8", load_mw: 49, voltages_kv: [230], x_km: 157, y_km: 189}
    - {id: "9", load_mw: 70, voltages_kv: [230], x_km: 48, y_km: 138}
    - {id: "10", load_mw: 134, voltages_kv: [230], x_km: 200, y_km: 230}
    - {id: "11", load_mw: 125, voltages_kv: [230], x_km: 104, y_km: 151}
    - {id: "12", load_mw: 256, voltages_kv: [230, 400], x_km: 172, y_km: 99}
    - {id: "13", load_mw: 78, voltages_kv: [230, 400], x_km: 93, y_km: 123}
    - {id: "14", load_mw: 46, voltages_kv: [230, 400], x_km: 136, y_km: 134}
    - {id: "15", load_mw: 45, voltages_kv: [230], x_km: 47, y_km: 240}
    - {id: "16", load_mw: 11, voltages_kv: [230], x_km: 48, y_km: 270}
    - {id: "17", load_mw: 14, voltages_kv: [230], x_km: 67, y_km: 0}
    - {id: "18", load_mw: 79, voltages_kv: [230], x_km: 141, y_km: 164}
  generators:
    - {bus: "1", id: "1", p_mw: 715}
    - {bus: "8", id: "8", p_mw: 514}
    - {bus: "12", id: "12", p_mw: 288}
    - {bus: "13", id: "13", p_mw: 101}
    - {bus: "14", id: "14", p_mw: 60}
    - {bus: "15", id: "15", p_mw: 101}
  lines:
    - {from: "6", to: "1", id: "6-1", length_km: 55, type: "230x1"}
    - {from: "2", to: "1", id: "2-1", length_km: 14, circuits: 2, type: "230x1"}
    - {from: "9", to: "6", id: "9-6", length_km: 18, type: "230x1"}
    - {from: "4", to: "2", id: "4-2", length_km: 83, type: "230x1"}
    - {from: "14", to: "5", id: "14-5", length_km: 110, type: "230x1"}
    - {from: "11", to: "8", id: "11-8", length_km: 65, circuits: 2, type: "230x1"}
    - {from: "11", to: "10", id: "11-10", length_km: 125, circuits: 2, type: "230x1"}
    - {from: "15", to: "14", id: "15-14", length_km: 139, type: "230x1"}
    - {from: "12", to: "1", id: "12-1", length_km: 122, type: "400x2"}
    - {from: "9", to: "5", id: "9-5", length_km: 100, type: "230x1"}
    - {from: "6", to: "5", id: "6-5", length_km: 103, circuits: 2, type: "230x1"}
    - {from: "13", to: "3", id: "13-3", length_km: 105, type: "400x2"}
    - {from: "4", to: "3", id: "4-3", length_km: 81, type: "230x1"}
    - {from: "14", to: "13", id: "14-13", length_km: 44, circuits: 2, type: "230x1"}
    - {from: "12", to: "10", id: "12-10", length_km: 134, circuits: 2, type: "230x1"}
    - {from: "8", to: "1", id: "8-1", length_km: 75, circuits: 2, type: "230x1"}
    - {from: "7", to: "6", id: "7-6", length_km: 33, type: "230x1"}
    - {from: "7", to: "1", id: "7-1", length_km: 22, type: "230x1"}
    - {from: "5", to: "16", id: "5-16", length_km: 53, circuits: 2, type: "230x1"}
  line_types:
    - {id: "230x1", voltage_kv: 230, rating_mva: 397, r_pu_per_km: 0.000122, x_pu_per_km: 0.000385}
    - {id: "230x2", voltage_kv: 230, bundles: 2, rating_mva: 794, r_pu_per_km: 6.1e-05, x_pu_per_km: 0.000284}
    - {id: "400x1", voltage_kv: 400, rating_mva: 750, r_pu_per_km: 3.5e-05, x_pu_per_km: 0.000124}
    - {id: "400x2", voltage_kv: 400, bundles: 2, rating_mva: 1321, r_pu_per_km: 1.75e-05, x_pu_per_km: 9.7e-05}
    - {id: "400x3", voltage_kv: 400, bundles: 3, rating_mva: 1982, r_pu_per_km: 1.1667e-05, x_pu_per_km: 8.6e-05}
  candidates:
    - {from: "1", to: "3", id: "1-3", length_km: 134.8, max_new: 2}
    - {from: "1", to: "4", id: "1-4", length_km: 70.8, max_new: 2}
    - {from: "1", to: "5", id: "1-5", length_km: 49, max_new: 2}
    - {from: "1", to: "6", id: "1-6", length_km: 55, max_new: 1}
    - {from: "1", to: "7", id: "1-7", length_km: 22, max_new: 1}
    - {from: "1", to: "9", id: "1-9", length_km: 55.6, max_new: 2}
    - {from: "1", to: "10", id: "1-10", length_km: 127.4, max_new: 2}
    - {from: "1", to: "11", id: "1-11", length_km: 38, max_new: 2}
    - {from: "1", to: "12", id: "1-12", length_km: 122, max_new: 1}
    - {from: "1", to: "13", id: "1-13", length_km: 60, max_new: 2}
    - {from: "1", to: "14", id: "1-14", length_km: 72.2, max_new: 2}
    - {from: "1", to: "15", id: "1-15", length_km: 67.7, max_new: 2}
    - {from: "1", to: "16", id: "1-16", length_km: 94.3, max_new: 2}
    - {from: "1", to: "17", id: "1-17", length_km: 182.6, max_new: 2}
    - {from: "1", to: "18", id: "1-18", length_km: 61.7, max_new: 2}
    - {from: "2", to: "3", id: "2-3", length_km: 141.5, max_new: 2}
    - {from: "2", to: "4", id: "2-4", length_km: 83, max_new: 1}
    - {from: "2", to: "5", id: "2-5", length_km: 53.4, max_new: 2}
    - {from: "2", to: "6", id: "2-6", length_km: 58.5, max_new: 2}
    - {from: "2", to: "7", id: "2-7", length_km: 28.6, max_new: 2}
    - {from: "2", to: "8", id: "2-8", length_km: 61.8, max_new: 2}
    - {from: "2", to: "9", id: "2-9", length_km: 63.1, max_new: 2}
    - {from: "2", to: "10", id: "2-10", length_km: 115.8, max_new: 2}
    - {from: "2", to: "11", id: "2-11", length_km: 29.1, max_new: 2}
    - {from: "2", to: "12", id: "2-12", length_km: 110.3, max_new: 2}
    - {from: "2", to: "13", id: "2-13", length_km: 56.1, max_new: 2}
    - {from: "2", to: "14", id: "2-14", length_km: 60.2, max_new: 2}
    - {from: "2", to: "15", id: "2-15", length_km: 78.2, max_new: 2}
    - {from: "2", to: "16", id: "2-16", length_km: 102.9, max_new: 2}
    - {from: "2", to: "17", id: "2-17", length_km: 181.3, max_new: 2}
    - {from: "2", to: "18", id: "2-18", length_km: 47.4, max_new: 2}
    - {from: "3", to: "4", id: "3-4", length_km: 81, max_new: 1}
    - {from: "3", to: "5", id: "3-5", length_km: 177.2, max_new: 2}
    - {from: "3", to: "6", id: "3-6", length_km: 84.4, max_new: 2}
    - {from: "3", to: "7", id: "3-7", length_km: 113.6, max_new: 2}
    - {from: "3", to: "8", id: "3-8", length_km: 194, max_new: 2}
    - {from: "3", to: "9", id: "3-9", length_km: 79.2, max_new: 2}
    - {from: "3", to: "10", id: "3-10", length_km: 253, max_new: 2}
    - {from: "3", to: "11", id: "3-11", length_km: 128.8, max_new: 2}
    - {from: "3", to: "12", id: "3-12", length_km: 173.7, max_new: 2}
    - {from: "3", to: "13", id: "3-13", length_km: 105, max_new: 1}
    - {from: "3", to: "14", id: "3-14", length_km: 148.2, max_new: 2}
    - {from: "3", to: "15", id: "3-15", length_km: 171.6, max_new: 2}
    - {from: "3", to: "16", id: "3-16", length_km: 200.8, max_new: 2}
    - {from: "3", to: "17", id: "3-17", length_km: 100.6, max_new: 2}
    - {from: "3", to: "18", id: "3-18", length_km: 166.7, max_new: 2}
    - {from: "4", to: "5", id: "4-5", length_km: 102.1, max_new: 2}
    - {from: "4", to: "6", id: "4-6", length_km: 52.8, max_new: 2}
    - {from: "4", to: "7", id: "4-7", length_km: 56.6, max_new: 2}
    - {from: "4", to: "8", id: "4-8", length_km: 144.3, max_new: 2}
    - {from: "4", to: "9", id: "4-9", length_km: 34.9, max_new: 2}
    - {from: "4", to: "10", id: "4-10", length_km: 198.2, max_new: 2}
    - {from: "4", to: "11", id: "4-11", length_km: 87.1, max_new: 2}
    - {from: "4", to: "12", id: "4-12", length_km: 164.5, max_new: 2}
    - {from: "4", to: "13", id: "4-13", length_km: 82.1, max_new: 2}
    - {from: "4", to: "14", id: "4-14", length_km: 120.7, max_new: 2}
    - {from: "4", to: "15", id: "4-15", length_km: 91.1, max_new: 2}
    - {from: "4", to: "16", id: "4-16", length_km: 120.1, max_new: 2}
    - {from: "4", to: "17", id: "4-17", length_km: 161.9, max_new: 2}
    - {from: "4", to: "18", id: "4-18", length_km: 124.4, max_new: 2}
    - {from: "5", to: "7", id: "5-7", length_km: 69.9, max_new: 2}
    - {from: "5", to: "8", id: "5-8", length_km: 84.2, max_new: 2}
    - {from: "5", to: "9", id: "5-9", length_km: 100, max_new: 1}
    - {from: "5", to: "10", id: "5-10", length_km: 116, max_new: 2}
    - {from: "5", to: "11", id: "5-11", length_km: 82.5, max_new: 2}
    - {from: "5", to: "12", id: "5-12", length_km: 158.6, max_new: 2}
    - {from: "5", to: "13", id: "5-13", length_km: 108.4, max_new: 2}
    - {from: "5", to: "14", id: "5-14", length_km: 110, max_new: 1}
    - {from: "5", to: "15", id: "5-15", length_km: 38.1, max_new: 2}
    - {from: "5", to: "17", id: "5-17", length_km: 231.6, max_new: 2}
    - {from: "5", to: "18", id: "5-18", length_km: 88, max_new: 2}
    - {from: "6", to: "7", id: "6-7", length_km: 33, max_new: 1}
    - {from: "6", to: "8", id: "6-8", length_km: 110.1, max_new: 2}
    - {from: "6", to: "9", id: "6-9", length_km: 18, max_new: 1}
    - {from: "6", to: "10", id: "6-10", length_km: 168.8, max_new: 2}
    - {from: "6", to: "11", id: "6-11", length_km: 45.2, max_new: 2}
    - {from: "6", to: "12", id: "6-12", length_km: 112.4, max_new: 2}
    - {from: "6", to: "13", id: "6-13", length_km: 29.8, max_new: 2}
    - {from: "6", to: "14", id: "6-14", length_km: 72.1, max_new: 2}
    - {from: "6", to: "15", id: "6-15", length_km: 111.3, max_new: 2}
    - {from: "6", to: "16", id: "6-16", length_km: 140.9, max_new: 2}
    - {from: "6", to: "17", id: "6-17", length_km: 130, max_new: 2}
    - {from: "6", to: "18", id: "6-18", length_km: 84.2, max_new: 2}
    - {from: "7", to: "8", id: "7-8", length_km: 88.2, max_new: 2}
    - {from: "7", to: "9", id: "7-9", length_km: 34.7, max_new: 2}
    - {from: "7", to: "10", id: "7-10", length_km: 144.1, max_new: 2}
    - {from: "7", to: "11", id: "7-11", length_km: 32.9, max_new: 2}
    - {from: "7", to: "12", id: "7-12", length_km: 117.3, max_new: 2}
    - {from: "7", to: "13", id: "7-13", length_km: 43.8, max_new: 2}
    - {from: "7", to: "14", id: "7-14", length_km: 68.9, max_new: 2}
    - {from: "7", to: "15", id: "7-15", length_km: 82.2, max_new: 2}
    - {from: "7", to: "16", id: "7-16", length_km: 110.9, max_new: 2}
    - {from: "7", to: "17", id: "7-17", length_km: 162.1, max_new: 2}
    - {from: "7", to: "18", id: "7-18", length_km: 68, max_new: 2}
    - {from: "8", to: "9", id: "8-9", length_km: 120.3, max_new: 2}
    - {from: "8", to: "10", id: "8-10", length_km: 59.4, max_new: 2}
    - {from: "8", to: "12", id: "8-12", length_km: 91.2, max_new: 2}
    - {from: "8", to: "13", id: "8-13", length_km: 91.9, max_new: 2}
    - {from: "8", to: "14", id: "8-14", length_km: 58.9, max_new: 2}
    - {from: "8", to: "15", id: "8-15", length_km: 121.2, max_new: 2}
    - {from: "8", to: "16", id: "8-16", length_km: 135.8, max_new: 2}
    - {from: "8", to: "17", id: "8-17", length_km: 209.3, max_new: 2}
    - {from: "8", to: "18", id: "8-18", length_km: 29.7, max_new: 2}
    - {from: "9", to: "10", id: "9-10", length_km: 177.7, max_new: 2}
    - {from: "9", to: "11", id: "9-11", length_km: 57.5, max_new: 2}
    - {from: "9", to: "12", id: "9-12", length_km: 130, max_new: 2}
    - {from: "9", to: "13", id: "9-13", length_km: 47.4, max_new: 2}
    - {from: "9", to: "14", id: "9-14", length_km: 88.1, max_new: 2}
    - {from: "9", to: "15", id: "9-15", length_km: 102, max_new: 2}
    - {from: "9", to: "16", id: "9-16", length_km: 132, max_new: 2}
    - {from: "9", to: "17", id: "9-17", length_km: 139.3, max_new: 2}
    - {from: "9", to: "18", id: "9-18", length_km: 96.6, max_new: 2}
    - {from: "10", to: "13", id: "10-13", length_km: 151.3, max_new: 2}
    - {from: "10", to: "14", id: "10-14", length_km: 115.4, max_new: 2}
    - {from: "10", to: "15", id: "10-15", length_km: 153.3, max_new: 2}
    - {from: "10", to: "16", id: "10-16", length_km: 157.2, max_new: 2}
    - {from: "10", to: "17", id: "10-17", length_km: 265.7, max_new: 2}
    - {from: "10", to: "18", id: "10-18", length_km: 88.5, max_new: 2}
    - {from: "11", to: "12", id: "11-12", length_km: 85.6, max_new: 2}
    - {from: "11", to: "13", id: "11-13", length_km: 30.1, max_new: 2}
    - {from: "11", to: "14", id: "11-14", length_km: 36.2, max_new: 2}
    - {from: "11", to: "15", id: "11-15", length_km: 105.7, max_new: 2}
    - {from: "11", to: "16", id: "11-16", length_km: 131.5, max_new: 2}
    - {from: "11", to: "17", id: "11-17", length_km: 155.5, max_new: 2}
    - {from: "11", to: "18", id: "11-18", length_km: 39.2, max_new: 2}
    - {from: "12", to: "13", id: "12-13", length_km: 82.6, max_new: 2}
    - {from: "12", to: "14", id: "12-14", length_km: 50.2, max_new: 2}
    - {from: "12", to: "15", id: "12-15", length_km: 188.4, max_new: 2}
    - {from: "12", to: "16", id: "12-16", length_km: 211.2, max_new: 2}
    - {from: "12", to: "17", id: "12-17", length_km: 144.3, max_new: 2}
    - {from: "12", to: "18", id: "12-18", length_km: 72, max_new: 2}
    - {from: "13", to: "15", id: "13-15", length_km: 125.7, max_new: 2}
    - {from: "13", to: "16", id: "13-16", length_km: 153.7, max_new: 2}
    - {from: "13", to: "17", id: "13-17", length_km: 125.7, max_new: 2}
    - {from: "13", to: "18", id: "13-18", length_km: 63.1, max_new: 2}
    - {from: "14", to: "15", id: "14-15", length_km: 139, max_new: 1}
    - {from: "14", to: "16", id: "14-16", length_km: 162, max_new: 2}
    - {from: "14", to: "17", id: "14-17", length_km: 150.7, max_new: 2}
    - {from: "14", to: "18", id: "14-18", length_km: 30.4, max_new: 2}
    - {from: "15", to: "16", id: "15-16", length_km: 30, max_new: 2}
    - {from: "15", to: "17", id: "15-17", length_km: 240.8, max_new: 2}
    - {from: "15", to: "18", id: "15-18", length_km: 120.9, max_new: 2}
    - {from: "16", to: "17", id: "16-17", length_km: 270.7, max_new: 2}
    - {from: "16", to: "18", id: "16-18", length_km: 141, max_new: 2}
    - {from: "17", to: "18", id: "17-18", length_km: 179.9, max_new: 2}
growth:
  base_year: 2007
  horizon_year: 2017
  load_rate: 0.08
costs:
  lines:
    - {type: "230x1", fixed_m: 0.5465, per_km_m: 0.0459}
    - {type: "230x1", circuits: 2, fixed_m: 0.5465, per_km_m: 0.0634}
    - {type: "230x2", fixed_m: 0.5465, per_km_m: 0.0634}
    - {type: "230x2", circuits: 2, fixed_m: 0.5465, per_km_m: 0.0984}
    - {type: "400x1", fixed_m: 1.7486, per_km_m: 0.0929}
    - {type: "400x1", circuits: 2, fixed_m: 1.7486, per_km_m: 0.1202}
    - {type: "400x2", fixed_m: 1.7486, per_km_m: 0.1202}
    - {type: "400x2", circuits: 2, fixed_m: 1.7486, per_km_m: 0.1748}
    - {type: "400x3", fixed_m: 1.7486, per_km_m: 0.1475}
    - {type: "400x3", circuits: 2, fixed_m: 1.7486, per_km_m: 0.2294}
  substations:
    - {voltage_kv: 400, cost_m: 3.441}
  losses:
    price_per_mwh: 36.1
    loss_factor: 0.5
    years: 15
constraints:
  max_loading: 0.5
algorithm:
  name: ga
  seed: 1
cases:
  without_losses:
    label: Least investment
  with_losses:
    label: Least investment and losses
    objectives: [investment + losses]
  run1_without_losses:
    label: "Published 1, ignoring losses"
    objectives: [investment + losses]
    plan:
      - {id: "8-9", type: "230x1", year: 2017}
      - {id: "2-7", type: "230x1", year: 2017}
      - {id: "1-5", circuits: 2, type: "230x2", year: 2017}
      - {id: "8-18", type: "230x1", year: 2017}
      - {id: "5-7", type: "230x1", year: 2017}
      - {id: "7-16", type: "230x1", year: 2017}
      - {id: "3-6", type: "230x1", year: 2017}
      - {id: "7-17", type: "230x1", year: 2017}
  run1_with_losses:
    label: "Published 1, with losses"
    objectives: [investment + losses]
    plan:
      - {id: "8-9", circuits: 2, type: "230x2", year: 2017}
      - {id: "2-8", circuits: 2, type: "400x3", year: 2017}
      - {id: "2-7", type: "400x3", year: 2017}
      - {id: "1-5", circuits: 2, type: "400x3", year: 2017}
      - {id: "8-18", circuits: 2, type: "230x2", year: 2017}
      - {id: "4-5", circuits: 2, type: "230x2", year: 2017}
      - {id: "7-16", type: "230x2", year: 2017}
      - {id: "2-5", circuits: 2, type: "230x2", year: 2017}
      - {id: "7-17", type: "230x2", year: 2017}
      - {id: "5-11", type: "230x2", year: 2017}
      - {id: "6-13", circuits: 2, type: "400x3", year: 2017}
      - {id: "7-13", type: "230x2", year: 2017}
      - {id: "6-9", type: "400x3", year: 2017}
      - {id: "14-15", type: "400x2", year: 2017}
      - {id: "11-18", type: "230x2", year: 2017}
  run2_without_losses:
    label: "Published 2, ignoring losses"
    objectives: [investment + losses]
    plan:
      - {id: "6-8", type: "230x1", year: 2017}
      - {id: "1-5", type: "230x2", year: 2017}
      - {id: "4-5", circuits: 2, type: "230x1", year: 2017}
      - {id: "9-16", type: "230x1", year: 2017}
      - {id: "2-13", type: "230x1", year: 2017}
      - {id: "5-17", type: "230x1", year: 2017}
      - {id: "4-18", type: "230x1", year: 2017}
  run2_with_losses:
    label: "Published 2, with losses"
    objectives: [investment + losses]
    plan:
      - {id: "6-8", circuits: 2, type: "400x3", year: 2017}
      - {id: "7-8", circuits: 2, type: "230x2", year: 2017}
      - {id: "5-15", type: "400x3", year: 2017}
      - {id: "1-5", circuits: 2, type: "400x3", year: 2017}
      - {id: "4-5", circuits: 2, type: "400x3", year: 2017}
      - {id: "12-17", type: "230x2", year: 2017}
      - {id: "9-13", circuits: 2, type: "400x3", year: 2017}
      - {id: "1-11", circuits: 2, type: "230x2", year: 2017}
      - {id: "2-13", circuits: 2, type: "400x3", year: 2017}
      - {id: "6-9", type: "230x2", year: 2017}
      - {id: "4-18", type: "400x3", year: 2017}
  run3_without_losses:
    label: "Published 3, ignoring losses"
    objectives: [investment + losses]
    plan:
      - {id: "8-9", type: "230x1", year: 2017}
      - {id: "1-5", circuits: 2, type: "230x1", year: 2017}
      - {id: "8-18", type: "230x1", year: 2017}
      - {id: "5-7", type: "230x2", year: 2017}
      - {id: "2-16", type: "230x1", year: 2017}
      - {id: "1-3", type: "230x1", year: 2017}
      - {id: "7-17", type: "230x1", year: 2017}
  run3_with_losses:
    label: "Published 3, with losses"
    objectives: [investment + losses]
    plan:
      - {id: "8-9", circuits: 2, type: "400x3", year: 2017}
      - {id: "2-8", circuits: 2, type: "230x2", year: 2017}
      - {id: "2-7", type: "400x3", year: 2017}
      - {id: "1-5", circuits: 2, type: "400x3", year: 2017}
      - {id: "8-18", circuits: 2, type: "230x2", year: 2017}
      - {id: "5-7", type: "230x2", year: 2017}
      - {id: "2-5", circuits: 2, type: "400x3", year: 2017}
      - {id: "13-15", circuits: 2, type: "230x2", year: 2017}
      - {id: "4-13", circuits: 2, type: "230x2", year: 2017}
      - {id: "11-13", circuits: 2, type: "400x3", year: 2017}
      - {id: "5-17", type: "230x2", year: 2017}
