"""Dispatching rules: policies that rank the waiting jobs whenever a machine is idle."""
