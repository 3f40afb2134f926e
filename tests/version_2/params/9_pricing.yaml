ameskit_params: 1
notebook: 9_pricing
parameters:
  case: five_bus
  days: 1000
  seeds: 30
quick:
  days: 30
  seeds: 3
