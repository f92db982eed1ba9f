"""Readers that turn users' files into domain values."""
