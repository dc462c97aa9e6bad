"""One file for each section of the report. Each yields its parts, and yields none where it has nothing to say."""
