ameskit_case: 2
name: two_bus
source: The layout of Fig. 2 in L. Tesfatsion, "DC Optimal Power Flow Formulation in AMES". The figure
  gives no numbers, so these are ameskit's own.
price_cap: 1000.0
retail_price: 60.0
value_of_lost_load: 1000.0
load_shape: [0.6, 0.62, 0.64, 0.6599999999999999, 0.6799999999999999, 0.7, 0.72, 0.74, 0.76, 0.78, 0.8,
  0.82, 0.84, 0.86, 0.88, 0.8999999999999999, 0.9199999999999999, 0.94, 0.96, 0.98, 1.0, 1.02, 1.04, 1.06]
reserve: 10.0
carbon_price: 4.0
branches:
- {name: Line, from_bus: 1, to_bus: 2, reactance: 0.03, limit: 200.0}
gencos:
- name: G1
  bus: 1
  a: 10.0
  b: 0.02
  lower: 20.0
  upper: 600.0
  emissions: 0.5
  commitment: {start_cost: 100.0, min_up: 2}
- name: G2
  bus: 2
  a: 30.0
  b: 0.025
  upper: 600.0
  learning: {rule: q_learning}
  extra_cost: 1.0
  owner: Firm
  ramp_up: 200.0
lses:
- name: LSE
  bus: 2
  fixed_demand: 450.0
  learning: {recency: 0.1}
links:
- {name: DC, from_bus: 1, to_bus: 2, upper: 5.0, cost: 1.0}
storage:
- {name: S, bus: 2, power: 20.0, energy: 60.0, charge_efficiency: 0.9, initial: 10.0}
contracts:
- name: C
  seller: G1
  buyer: LSE
  bus: 2
  power: [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0, 16.0,
    17.0, 18.0, 19.0, 20.0, 21.0, 22.0, 23.0]
  price: 30.0
transmission_rights:
- {name: R, holder: G1, from_bus: 1, to_bus: 2, power: 10.0}
areas: {1: A, 2: 7}
bus_names: {1: North}
coordinates:
  1: [0.0, 1.0]
  2: [1.0, 1.0]
left_out: {X: gone}
baseline:
  value_of_lost_load: null
  load_shape: null
  reserve: null
  carbon_price: 0.0
  gencos:
  - {name: G1, bus: 1, a: 10.0, b: 0.02, upper: 600.0}
  - {name: G2, bus: 2, a: 30.0, b: 0.025, upper: 600.0}
  lses:
  - {name: LSE, bus: 2, fixed_demand: 450.0}
  links: []
  storage: []
  contracts: []
  transmission_rights: []
buses: [1, 2]
