"""Sizes beyond real use, at which input is refused before it costs time or memory."""

FILE_BYTES = 100 * 2**20
UNPACKED_BYTES = 1000 * 2**20  # of an xlsx workbook
NESTING = 32
ALIASED_VALUES = 1_000_000
JOBS = 1_000_000
MACHINES = 1_000
PRODUCTS = 1_000
COLUMNS = 5_000
NAME_LENGTH = 200
TICKS = 10**12  # of any one time
WEIGHT = 1_000_000
LISTED_PROBLEMS = 100
