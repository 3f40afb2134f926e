ameskit_params: 1
notebook: 6_your_own
parameters:
  grid: ../notebooks/data/six_bus.m
  load: ../notebooks/data/load.csv
  genco: GenCo3
  days: 700
  seeds: 10
quick:
  days: 28
  seeds: 3
