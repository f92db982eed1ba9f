"""Sizes beyond real use, at which input is refused before it costs time or memory."""

FILE_BYTES = 100 * 2**20
UNPACKED_BYTES = 1000 * 2**20  # of an xlsx workbook
CELLS = 20_000_000  # from A1 to the last filled cell of a sheet
NESTING = 32
ALIASED_VALUES = 1_000_000
JOBS = 1_000_000
MACHINES = 1_000
PEOPLE = 1_000  # in a crew
BATCH = 10_000  # jobs
PASSES = 1_000  # of a job through one step, on average
PRODUCTS = 100_000
SET_UP_PRODUCTS = 1_000  # and families, that are ordered in a shop with setups
COLUMNS = 5_000
NAME_LENGTH = 200
TICKS = 10**12  # of any one time
YEARS = 50  # that a run spans, in a shop with dates, calendars or breakdowns
WEIGHT = 1_000_000
PIECES = 10**9
SIGNALS = 50_000  # on all machines together; likewise tags
SIGNAL = 1e30  # the size of a level
SIGNAL_HZ = 50
TAG_LENGTH = 4096
LISTED_PROBLEMS = 100
