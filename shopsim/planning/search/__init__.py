"""Compiled local search for any route and any objective."""
