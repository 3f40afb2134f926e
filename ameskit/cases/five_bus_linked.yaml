ameskit_case: 2
name: five_bus_linked
source: The dynamic five-bus test case of AMES (Hongyan Li, Junjie Sun and Leigh Tesfatsion, Iowa State
  University). The minimum outputs, ramps, commitment, emissions, battery and value of lost load are
  ameskit's own illustrative figures, and describe no real plant.
value_of_lost_load: 1000.0
price_cap: 1000.0
branches:
- {name: Branch1, from_bus: 1, to_bus: 2, reactance: 0.0281, limit: 250.0}
- {name: Branch2, from_bus: 1, to_bus: 4, reactance: 0.0304, limit: 150.0}
- {name: Branch3, from_bus: 1, to_bus: 5, reactance: 0.0064, limit: 400.0}
- {name: Branch4, from_bus: 2, to_bus: 3, reactance: 0.0108, limit: 350.0}
- {name: Branch5, from_bus: 3, to_bus: 4, reactance: 0.0297, limit: 240.0}
- {name: Branch6, from_bus: 4, to_bus: 5, reactance: 0.0297, limit: 240.0}
gencos:
- name: GenCo1
  bus: 1
  a: 14.0
  b: 0.005
  upper: 110.0
  fixed_cost: 56.9
  emissions: 0.9
  money: 10000.0
  learning: {initial_propensity: 552949.06, cooling: 5529.49, slope_start: 0.0001}
- name: GenCo2
  bus: 1
  a: 15.0
  b: 0.006
  upper: 100.0
  fixed_cost: 0.11
  emissions: 0.9
  lower: 40.0
  commitment: {start_cost: 200.0, no_load_cost: 20.0, min_up: 3, min_down: 3}
  money: 10000.0
  learning: {initial_propensity: 538560.96, cooling: 5385.61, slope_start: 0.0001}
- name: GenCo3
  bus: 3
  a: 25.0
  b: 0.01
  upper: 520.0
  fixed_cost: 2267.53
  emissions: 0.4
  lower: 100.0
  commitment: {start_cost: 4000.0, no_load_cost: 600.0, min_up: 4, min_down: 4}
  money: 10000.0
  learning: {initial_propensity: 4615108.99, cooling: 46151.09, slope_start: 0.0001}
- name: GenCo4
  bus: 4
  a: 30.0
  b: 0.012
  upper: 200.0
  fixed_cost: 5.19
  emissions: 0.6
  lower: 60.0
  commitment: {start_cost: 1000.0, no_load_cost: 200.0, min_up: 2, min_down: 2}
  money: 10000.0
  learning: {initial_propensity: 2148481.92, cooling: 21484.82, slope_start: 0.0001}
- name: GenCo5
  bus: 5
  a: 10.0
  b: 0.007
  upper: 600.0
  fixed_cost: 1391.16
  emissions: 1.0
  ramp_up: 100.0
  ramp_down: 100.0
  money: 10000.0
  learning: {initial_propensity: 2099525.76, cooling: 20995.26, slope_start: 0.0001}
lses:
- name: LSE1
  bus: 2
  fixed_demand: [350.0, 322.93, 305.04, 296.02, 287.16, 291.59, 296.02, 314.07, 358.86, 394.8, 403.82,
    408.25, 403.82, 394.8, 390.37, 390.37, 408.25, 448.62, 430.73, 426.14, 421.71, 412.69, 390.37, 363.46]
  c: [35.5, 33.95, 32.92, 32.4, 31.89, 32.15, 32.4, 33.44, 36.01, 38.08, 38.6, 38.85, 38.6, 38.08, 37.82,
    37.82, 38.85, 78.24, 45.55, 39.88, 39.63, 39.11, 37.82, 36.28]
  d: 0.04
- name: LSE2
  bus: 3
  fixed_demand: [300.0, 276.8, 261.47, 253.73, 246.13, 249.93, 253.73, 269.2, 307.6, 338.4, 346.13, 349.93,
    346.13, 338.4, 334.6, 334.6, 349.93, 384.53, 369.2, 365.26, 361.47, 353.73, 334.6, 311.53]
  c: [31.65, 30.39, 29.55, 29.13, 28.72, 28.93, 29.13, 29.97, 32.06, 33.74, 34.16, 34.37, 34.16, 33.74,
    33.53, 33.53, 34.37, 66.07, 39.78, 35.2, 35.0, 34.57, 33.53, 32.28]
  d: 0.04
- name: LSE3
  bus: 4
  fixed_demand: [250.0, 230.66, 217.89, 211.44, 205.11, 208.28, 211.44, 224.33, 256.33, 282.0, 288.44,
    291.61, 288.44, 282.0, 278.83, 278.83, 291.61, 320.44, 307.67, 304.39, 301.22, 294.78, 278.83, 259.61]
  c: [21.05, 20.6, 20.3, 20.15, 20.0, 20.07, 20.15, 20.45, 21.2, 21.81, 21.96, 22.03, 21.96, 21.81, 21.73,
    21.73, 22.03, 32.61, 23.9, 22.33, 22.26, 22.11, 21.73, 21.28]
  d: 0.04
storage:
- {name: Battery, bus: 2, power: 30.0, energy: 120.0, charge_efficiency: 0.95, discharge_efficiency: 0.95}
buses: [1, 2, 3, 4, 5]
