"""Speed, memory and search quality, beside peers in the same run. `make bench` prints them as Markdown."""
