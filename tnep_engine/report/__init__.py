"""An archive, and nothing else, into charts, HTML and PDF."""
