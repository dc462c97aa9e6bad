"""The two DC evaluators, and what they share."""
