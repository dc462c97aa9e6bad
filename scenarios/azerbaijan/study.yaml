# The 18-bus Azerbaijan regional network, after Jalilzadeh, Shayeghi, Mahdavi and Hadadian.
format: 1
title: Azerbaijan regional network, ten-year plan
currency: USD

network:
  base_mva: 100
  buses: buses.csv
  generators: generators.csv
  lines: lines.csv
  line_types: line_types.csv
  candidates: candidates.csv       # a corridor holds two circuits at most, old and new together

growth: {base_year: 2007, horizon_year: 2017, load_rate: 0.08}

costs:
  lines: line_costs.csv
  substations: [{voltage_kv: 400, cost_m: 3.441}]
  losses: {price_per_mwh: 36.1, loss_factor: 0.5, years: 15}

objectives: [investment + losses]
constraints: {max_loading: 0.5}
evaluator: dc_flow
algorithm: {name: ga, seed: 1}

cases:
  without_losses: {label: Least investment, objectives: [investment]}
  with_losses: {label: Least investment and losses}
  run1_without_losses: {label: "Published 1, ignoring losses", plan: published/run1_without_losses.csv}
  run1_with_losses: {label: "Published 1, with losses", plan: published/run1_with_losses.csv}
  run2_without_losses: {label: "Published 2, ignoring losses", plan: published/run2_without_losses.csv}
  run2_with_losses: {label: "Published 2, with losses", plan: published/run2_with_losses.csv}
  run3_without_losses: {label: "Published 3, ignoring losses", plan: published/run3_without_losses.csv}
  run3_with_losses: {label: "Published 3, with losses", plan: published/run3_with_losses.csv}

report:
  baseline: without_losses
  recommend: with_losses
  caveat: >-
    Bus positions, the lengths of new corridors, the loss factor, the years of losses and the substation cost
    are estimates, and the map is not geography. The results compare plans on this data. They do not show that
    the published plans were poor on the real network.
  notes:
    - Network, loads, line types and the six published plans are from Jalilzadeh, Shayeghi, Mahdavi and Hadadian.
    - >-
      Estimated: bus positions, and so the lengths of new corridors. They were fitted to the 19 published line
      lengths and the six published plan costs, so matching those costs proves nothing, and other positions fit
      as well. On these, the three published plans that ignore losses break the 50% limit.
    - "Assumed: a loss factor of 0.5, and 15 years of losses."
    - >-
      Estimated: 3.441 million for a 400 kV substation, because the two published totals are 6 and 13 times that.
      Buses 12 and 13 count as having 400 kV, since lines of that voltage end there.
    - >-
      Reconciled: one publication prices a km by circuits and the other by bundles. Here every further set of
      conductors adds 0.0175 million at 230 kV and 0.0273 million at 400 kV, which fits both.
    - >-
      Corrected: bundling divides resistance here, where the publications multiply it. Bus 1 generates 715 MW, and
      the swapped load and generation columns of buses 10 to 18 are restored, so that each totals 1,779 MW.
