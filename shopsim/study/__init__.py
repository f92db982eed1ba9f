"""Whole runs and solves, their KPIs and their folders."""
