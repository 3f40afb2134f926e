"""Where to centre the tilt and the softening next.

Each turn solves the hour, and centres the next turn on its answer. That can creep. So where two
steps in a row are alike, the centre leaps to where they lead, as in Aitken's method. A leap of the
multipliers that overshoots is taken back, and later ones are shorter.
"""

from typing import NamedTuple

import numpy as np

from ameskit.case import Floats

OUTPUTS, MULTIPLIERS = range(2)
LONGEST_LEAP = 1e5  # steps
SHORTEST_STEP = 1e-5  # The least share of the whole way that one step is taken to cover.
SLOW = 0.3  # Steps that shrink by more than this factor arrive soon enough without a leap.
STEADY = 1.001  # Steps that grow by more than this lead nowhere.
OVERSHOOT = 20  # A leap has overshot if it multiplies the error by this.


class TakeOff(NamedTuple):
    """Where a leap of the multipliers began, their error there, and its length in steps."""

    centres: list[Floats]
    error: float
    length: float


class Centring:
    """Each list has the blocks' outputs, and then the rows' multipliers.

    `answer` holds the arrays that each solve changes in place. `weights` are the tilt and the
    softness, which turn a step into the error that it leaves, in $/MWh and in MW. Given the
    blocks' `spans`, no leap takes an output past its bound.
    """

    def __init__(self, answer: list[Floats], weights: list[Floats], spans: Floats | None) -> None:
        self.spans = spans
        self.answer = answer
        self.weights = weights
        self.centres = [values.copy() for values in answer]
        self.steps: list[Floats] = []
        self.errors = [np.inf, np.inf]
        self._steps_before: list[Floats] | None = None
        self._take_off: TakeOff | None = None
        self._reach = LONGEST_LEAP

    def measure(self) -> float:
        """Note how far the answer is from the centre. Returns the greater error."""
        self.steps = [self.answer[k] - self.centres[k] for k in (OUTPUTS, MULTIPLIERS)]
        self.errors = [
            np.abs(self.weights[k] * self.steps[k]).max() for k in (OUTPUTS, MULTIPLIERS)
        ]
        return max(self.errors)

    def take_back_overshoot(self) -> bool:
        """Go back to before the last leap, if it overshot."""
        take_off = self._take_off
        self._take_off = None
        if take_off is None or not self.errors[MULTIPLIERS] > OVERSHOOT * take_off.error:
            return False
        self.centres = take_off.centres
        self._reach = take_off.length / 4
        return True

    def advance(self, turn: int, pivoted: bool) -> None:
        """Centre on the answer, or beyond it. After a pivot, a step says nothing of the next."""
        self.centres = [values.copy() for values in self.answer]
        before = self._steps_before
        self._steps_before = None if pivoted else self.steps
        if pivoted or before is None:
            return
        worse = MULTIPLIERS if self.errors[MULTIPLIERS] > self.errors[OUTPUTS] else OUTPUTS
        ratio = _ratio(self.steps[worse], before[worse], self.weights[worse])
        if not SLOW < ratio < STEADY:
            return
        rest_of_series = ratio / max(1 - ratio, SHORTEST_STEP)
        boldest = 2.0 ** (3 + turn // 2)  # Eight steps at first, and double every second turn.
        length = min(rest_of_series, boldest, self._reach)
        if worse == MULTIPLIERS:
            self._take_off = TakeOff(list(self.centres), self.errors[MULTIPLIERS], length)
        elif self.spans is not None:
            length = min(
                length, _steps_to_a_bound(self.centres[worse], self.steps[worse], self.spans)
            )
        self.centres[worse] = self.centres[worse] + length * self.steps[worse]
        self._steps_before = None


def _steps_to_a_bound(outputs: Floats, step: Floats, spans: Floats) -> float:
    moving = step != 0
    room = np.where(step > 0, spans - outputs, outputs)
    return float((room[moving].clip(0) / np.abs(step[moving])).min(initial=np.inf))


def _ratio(step: Floats, before: Floats, weight: Floats) -> float:
    """The multiple of the step before that comes nearest to this one."""
    length_before = (weight * before) @ before
    return float((weight * step) @ before / (length_before or 1))
