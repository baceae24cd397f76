"""Writes users' text into CSV, Markdown and LaTeX so that it stays text."""
