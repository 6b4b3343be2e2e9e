"""Packaging the extension without a Slicer build."""
