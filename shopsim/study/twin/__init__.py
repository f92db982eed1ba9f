"""Replications of built-in rules on the compiled twin. They give the plant's figures exactly, and much sooner.

Nothing here is done job by job. Orders are drawn as arrays, with the plant's own streams of chance.
"""
