"""What the server lets one visitor ask for. The limits on model sizes are in the catalog."""

MAX_ORDER = 60
MAX_TERMS = 30
MAX_STARTS = 64
MAX_STEPS = 212  # of an iteration, and then of its refinement
GAMMA_RANGE = (1e-12, 1e12)
# As multiples of the model's own horizon.
HORIZON_RANGE = (1e-6, 100.0)
MIN_TARGET = 1e-6  # a smaller relative error could not be told from the error of measuring it
MAX_PERIODS = 200
MAX_PINS = 6
MAX_COMPARED = 5
MAX_POINTS = 16
MAX_INPUTS = 32
MAX_DEGREE = 8
MAX_LIFTED_STATES = 12_000
# Typed equations or matrices are read in the server's own process, and must fit into an address.
MAX_TYPED_LENGTH = 4000
MAX_TYPED_STATES = 30
MAX_UPLOAD_BYTES = 200 * 2**20
MAX_UPLOAD_UNPACKED_BYTES = 2**30
MAX_JOB_SECONDS = 900
# The largest shift, times the model's own time horizon.
MAX_SHIFT = 1e6
