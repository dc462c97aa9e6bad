"""Networks in from other tools, and plans back out."""
