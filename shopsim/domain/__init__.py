"""Frozen values shared by every layer, and the schedule checker."""
