"""Scenario and study files: parsed, validated, and turned into domain values."""
