"""What the import adds to astropy's own."""

import numpy as np
from measure import Figure, printed_by

CODE = """
from time import perf_counter
start = perf_counter()
import astropy.coordinates, astropy.table
middle = perf_counter()
import astropy_galext
print((perf_counter() - middle) / (middle - start))
"""


def figures():
    share = np.median([printed_by(CODE) for _ in range(9)])
    yield Figure("import, over astropy's", 100 * share, 15, "%", is_limit=True)
