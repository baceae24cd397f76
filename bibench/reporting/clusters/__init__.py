"""Describes one clustering for people: its markers, its picture, its page and notes on it."""
