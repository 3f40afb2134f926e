ameskit_case: 1
name: two_bus
source: >-
  The layout of Fig. 2 in L. Tesfatsion, "DC Optimal Power Flow Formulation in AMES".
  The figure gives no numbers, so these are ameskit's own.
price_cap: 1000
retail_price: 60
branches:
  - {name: Line, from_bus: 1, to_bus: 2, reactance: 0.03, limit: 200}
gencos:
  - {name: G1, bus: 1, a: 10, b: 0.02, upper: 600}
  - {name: G2, bus: 2, a: 30, b: 0.025, upper: 600}
lses:
  - {name: LSE, bus: 2, fixed_demand: 450}
buses: [1, 2]
