"""Circuits and responses to and from the text that other programs read."""
