"""MRML nodes in and out. Needs `slicer`, but no Qt."""
