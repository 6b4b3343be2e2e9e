"""Factors between units."""

MM_PER_CM = 10
MS_PER_S = 1000
