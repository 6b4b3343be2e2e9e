"""Meshes, curves and smooth fields on them, in RAS millimetres."""
