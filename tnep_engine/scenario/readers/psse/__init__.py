"""PSS/E cases. `syntax.py` reads records, `case.py` makes our tables of them, and `solved_state.py` checks those."""
