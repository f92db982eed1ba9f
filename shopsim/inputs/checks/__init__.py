"""Warnings about a scenario that is valid, but may not say what its author means."""
