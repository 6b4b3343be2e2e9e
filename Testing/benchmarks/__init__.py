"""Accuracy and speed. Each job is a module whose run() yields the paragraphs and plots of its part of the page."""
