"""The trackers, and the declarations and result type that they share."""
