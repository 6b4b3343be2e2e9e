"""The module panel: the only package that imports Qt."""
