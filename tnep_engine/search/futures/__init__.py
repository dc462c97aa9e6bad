"""One decision for several futures. `decide.py` is the way in."""
