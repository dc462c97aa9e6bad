"""One plan explained: its need, its projects, its outages and its margins."""
