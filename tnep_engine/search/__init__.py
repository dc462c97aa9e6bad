"""Algorithms: a `Problem` in, a best plan or a front out, with its history and bound."""
