"""All 132 typical and congested PGLib grids, measured as `congested` measures its sample."""

import congested


def measure():
    return congested.measure(congested.all_grids())
