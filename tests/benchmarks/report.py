"""A report on 2,000 buses."""

from common import Row, public_grid, timed

import ameskit as ak

MOST_SECONDS, MOST_BYTES = 10, 5e6


def measure():
    case = public_grid("case2000_goc")
    for days in (1, 100):
        running, run = timed(ak.simulate, case, days, repeats=1)
        seconds, page = timed(ak.report, run, repeats=3)
        size = len(page.html.encode())
        figures = f"{seconds:.1f} s, {seconds / running:.1f}× the run, and {size / 1000:.0f} kB"
        met = seconds <= MOST_SECONDS and size <= MOST_BYTES
        yield Row(f"{days} days", f"{figures} (at most {MOST_SECONDS} s and 5 MB)", met)
