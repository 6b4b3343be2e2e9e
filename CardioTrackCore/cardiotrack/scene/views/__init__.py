"""What Slicer's views show. Without a main window there are none, and nothing here does anything."""
