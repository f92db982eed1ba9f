"""Proposing how to read tables that have no scenario yet, for a person to confirm."""
