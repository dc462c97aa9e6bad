"""The figures, labels and charts of each section. Its sentences are in `templates/sections/`."""
