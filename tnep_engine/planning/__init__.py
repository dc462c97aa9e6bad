"""Terms and constraints, and the `Problem` that they make for any algorithm."""
