"""The command line: arguments in; calls to the public API, progress and exit codes out."""
