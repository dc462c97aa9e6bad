"""Results as files, and files back into results."""
