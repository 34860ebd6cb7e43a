"""The Panel app: one state object, views that read it, and the page that lays them out."""
