"""What the app, its report and the notebooks draw alike. Nothing here needs a server."""
