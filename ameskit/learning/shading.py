"""How an LSE shades its bid ``c − 2 d s``, as the paper's footnote 1 suggests.

An action is a triple (ρL, ρU, κ), as for a GenCo, and applies to each hour of the day:

    Sᴿ     = κ SLMax
    top    = c − ρL |c|
    end    = min(top, c − 2 d Sᴿ)
    bottom = end − ρU |end|

The bid falls in a line from `top` at 0 to `bottom` at Sᴿ, so action 0 is the truth.
"""

from ameskit.case import Floats, Ints
from ameskit.clearing.arrays import LOWER, A, B
from ameskit.compiled import in_place


@in_place
def shade_bids(triples: Floats, places: Ints, actions: Ints, blocks: Floats) -> None:
    """Turn true bids into reported ones. A negative action leaves the truth.

    Each row of `places` has a bid's block, its LSE's column of `actions`, and its first triple.
    """
    for run in range(len(blocks)):
        for k in range(len(places)):
            block, action = places[k, 0], actions[run, 0, places[k, 1]]
            row = places[k, 2] + action
            for hour in range(blocks.shape[1] if action >= 0 else 0):
                c, d = blocks[run, hour, A, block], blocks[run, hour, B, block]
                most = -triples[row, 2] * blocks[run, hour, LOWER, block]
                top, true_end = c - triples[row, 0] * abs(c), c - 2 * d * most
                end = min(top, true_end)
                bottom = end - triples[row, 1] * abs(end)
                blocks[run, hour, A, block], blocks[run, hour, LOWER, block] = top, -most
                if most > 0 and (top != c or bottom != true_end):
                    blocks[run, hour, B, block] = (top - bottom) / (2 * most)
