ameskit_study: 1
case: two_bus
treatments: {load_scale: 0.9}
vary:
  price_cap: [null, 120]
seeds: {first: 0, last: 1}
days: 3
