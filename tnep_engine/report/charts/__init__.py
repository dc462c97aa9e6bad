"""Vector charts. Each returns a `Chart`; none knows what a case is."""
