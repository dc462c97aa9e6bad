# Garver's six-bus system (1970). Bus 6 is a new plant that no line reaches yet.
format: 1
title: Garver's six-bus system
currency: USD

network:                    # each table is a CSV file, a sheet of a workbook, or a list of rows
  buses: buses.csv
  generators: generators.csv
  lines: lines.csv
  candidates: candidates.csv

objectives: [investment]
evaluator: dc_flow          # generators follow their schedule; dc_opf lets them move
algorithm: {name: ga, seed: 1, certify: true}

report:
  notes: ["Network, loads and circuit costs are from Garver (1970)."]
