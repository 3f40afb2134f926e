"""The small markets of the worked examples."""

import ameskit as ak

STEP = [100] * 12 + [300] * 12
GAS = ak.GenCo(name="Gas", bus=1, a=10, b=0.05, upper=1000)


def town(demand, *gencos, actual=None, **fields):
    lse = ak.LSE(name="Town", bus=1, fixed_demand=demand, actual_demand=actual)
    return ak.Case(buses=[1], gencos=gencos or [GAS], lses=[lse], **fields)


def unit(name, a, upper, **fields):
    return ak.GenCo(name=name, bus=1, a=a, upper=upper, **fields)


def first_day(case, **options):
    return ak.clear(case, **options).isel(day=0)
