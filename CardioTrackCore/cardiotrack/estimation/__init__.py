"""Filters and smoothers. Nothing here knows any anatomy."""
