"""Turns a path into bytes and lines: unpacks archives, decodes text, refuses other formats."""
