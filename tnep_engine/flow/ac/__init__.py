"""The AC evaluator."""
