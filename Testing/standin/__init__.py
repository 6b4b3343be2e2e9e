"""Enough of the Slicer application to run panels on real Qt widgets and a real MRML scene."""
