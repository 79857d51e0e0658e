"""Limits on the size of input, far above any real stock. Larger input is refused before it is used."""

MAX_MEGABYTES = 50  # of a file, or of a workbook once it is unpacked
MAX_AGES = 100
MAX_YEARS = 500  # of data, and of simulation
MAX_FLEETS = 200
MAX_CELLS = 1_000_000  # in a file or a sheet
MAX_REPLICATES = 1_000_000
MAX_PROCEDURES = 10_000  # in a scenario, once its lists are swept
MAX_R_MEGABYTES = 500  # of an R file, once it is unpacked
MAX_R_DEPTH = 200  # levels of nesting in an R file
MAX_R_OBJECTS = 5_000_000
