"""A case as immutable arrays: the network, its candidates, its growth, and plans."""
