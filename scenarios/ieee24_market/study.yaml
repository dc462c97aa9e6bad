# Five yearly stages in a market on the IEEE 24-bus system, after Kamarposhti and Kabalci.
format: 1
title: IEEE 24-bus market, five-year plan
currency: USD

network:
  buses: buses.csv
  generators: existing_generators.csv
  lines: lines.csv
  candidates: candidates.csv

growth: {load_rate: 0.17, stages: [1, 2, 3, 4, 5]}
costs: {discount_rate: 0.10, curtailment_per_mwh: 1000}

generation:                 # plants are placed where they earn most, then lines are planned
  technologies: technologies.csv
  capacity_mw: 4500         # enough to cover year 5 even if all of it is solar
  from_year: 2
  rate: 0.05
  price_cap_per_mwh: 200

objectives: [investment, congestion, outage]
evaluator: dc_opf
algorithm: {name: nsga2, seed: 1}

cases:
  two_plants:
    label: Two given plants
    network: {generators: generators.csv}    # adds 1,500 MW at buses 11 and 24 from year 2
    generation: null
    objectives: [investment, congestion]
  coal_is_built:
    label: Coal is built, though solar gets twice the price
    objectives: [investment, congestion]     # with the outage index too, any idle circuit is a new point on the front
    algorithm: {generations: 1000}           # lifts the cap on effort, so that the front settles
  solar_is_built:
    label: Solar is built, once it gets three times the price
    generation: {tariffs: {solar: 3}}

report:
  recommend: coal_is_built
  caveat: >-
    The offers, the discount rate and the price of shed load are assumptions, so the totals cannot be compared
    with those of the publication.
  notes:
    - >-
      Loads, growth, capacities and technologies follow Kamarposhti and Kabalci, on the IEEE Reliability Test
      System (1979). Their offers are not published, and their plans use corridors outside their candidate list.
    - >-
      Assumed: the offers of the AC example, 10% discounting, 1,000 per MWh for shed load, and for the predicted
      plants a price cap of 200 per MWh and 4,500 MW in all.
    - The published fixed costs are read as per plant. Per MW, as printed, they would exceed the capital cost every year.
