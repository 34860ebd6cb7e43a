"""The web server, and what ties a browser to it."""
