"""Accuracy and speed. Each module has a TITLE, and a run() that yields its paragraphs of docs/figures.md."""
