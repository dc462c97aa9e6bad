"""Files in, a frozen and validated `Scenario` out, or errors with file and line."""
