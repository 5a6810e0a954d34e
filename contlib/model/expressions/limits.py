"""Bounds on a model file, far above real use. Past one of them the file is refused at once."""

FILE_BYTES = 10_000_000
VARIABLES = 10_000
NAMES = 100_000  # parameters, definitions and lines of an XPPAUT file, each
DELAYS = 200
NESTING = 100  # brackets, calls and powers inside each other, as written
DEPTH = 300  # levels of one expression once its definitions are substituted
SIZE = 250_000  # terms of one expression, likewise
TOTAL_SIZE = 5_000_000  # terms of all equations together
TOKENS = 1_000_000  # names, numbers and operators, as written, in all expressions together
TERMS = 20_000  # of one sum, as written
FACTORS = 200  # of one product, as written; each derivative has as many products
EXPONENT = 1_000  # size of a constant exponent on anything but a constant
OPERANDS = 5_000  # of one operator in SBML, and of one sum in XPPAUT
