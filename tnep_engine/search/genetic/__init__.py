"""The genetic algorithms, and the moves and local search that they share."""
