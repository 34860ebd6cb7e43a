"""What one browser tab knows and remembers. Nothing here holds a widget."""
