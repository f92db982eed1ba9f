"""Folds over a plant's events: the live view, counters, tables and KPIs."""
