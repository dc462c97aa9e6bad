"""The cases of a scenario into results, here, on a local pool or on a cluster."""
