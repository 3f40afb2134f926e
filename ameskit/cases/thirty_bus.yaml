ameskit_case: 1
name: thirty_bus
source: The IEEE 30-bus figures as in PYPOWER's case30 (after Alsac and Stott, 1974, and Ferrero, Shahidehpour
  and Ramesh, 1997). Its loads are the peak of the five-bus case's daily shape. This is not AMES's own
  30-bus file.
base_voltage: 135.0
penalty_weight: 0.05
price_cap: 1000.0
branches:
- {name: Branch1, from_bus: 1, to_bus: 2, reactance: 10.935, limit: 130.0}
- {name: Branch2, from_bus: 1, to_bus: 3, reactance: 34.6275, limit: 130.0}
- {name: Branch3, from_bus: 2, to_bus: 4, reactance: 30.9825, limit: 65.0}
- {name: Branch4, from_bus: 3, to_bus: 4, reactance: 7.29, limit: 130.0}
- {name: Branch5, from_bus: 2, to_bus: 5, reactance: 36.45, limit: 130.0}
- {name: Branch6, from_bus: 2, to_bus: 6, reactance: 32.805, limit: 65.0}
- {name: Branch7, from_bus: 4, to_bus: 6, reactance: 7.29, limit: 90.0}
- {name: Branch8, from_bus: 5, to_bus: 7, reactance: 21.87, limit: 70.0}
- {name: Branch9, from_bus: 6, to_bus: 7, reactance: 14.58, limit: 130.0}
- {name: Branch10, from_bus: 6, to_bus: 8, reactance: 7.29, limit: 32.0}
- {name: Branch11, from_bus: 6, to_bus: 9, reactance: 38.2725, limit: 65.0}
- {name: Branch12, from_bus: 6, to_bus: 10, reactance: 102.06, limit: 32.0}
- {name: Branch13, from_bus: 9, to_bus: 11, reactance: 38.2725, limit: 65.0}
- {name: Branch14, from_bus: 9, to_bus: 10, reactance: 20.0475, limit: 65.0}
- {name: Branch15, from_bus: 4, to_bus: 12, reactance: 47.385, limit: 65.0}
- {name: Branch16, from_bus: 12, to_bus: 13, reactance: 25.515, limit: 65.0}
- {name: Branch17, from_bus: 12, to_bus: 14, reactance: 47.385, limit: 32.0}
- {name: Branch18, from_bus: 12, to_bus: 15, reactance: 23.6925, limit: 32.0}
- {name: Branch19, from_bus: 12, to_bus: 16, reactance: 36.45, limit: 32.0}
- {name: Branch20, from_bus: 14, to_bus: 15, reactance: 36.45, limit: 16.0}
- {name: Branch21, from_bus: 16, to_bus: 17, reactance: 34.6275, limit: 16.0}
- {name: Branch22, from_bus: 15, to_bus: 18, reactance: 40.095, limit: 16.0}
- {name: Branch23, from_bus: 18, to_bus: 19, reactance: 23.6925, limit: 16.0}
- {name: Branch24, from_bus: 19, to_bus: 20, reactance: 12.7575, limit: 32.0}
- {name: Branch25, from_bus: 10, to_bus: 20, reactance: 38.2725, limit: 32.0}
- {name: Branch26, from_bus: 10, to_bus: 17, reactance: 14.58, limit: 32.0}
- {name: Branch27, from_bus: 10, to_bus: 21, reactance: 12.7575, limit: 32.0}
- {name: Branch28, from_bus: 10, to_bus: 22, reactance: 27.3375, limit: 32.0}
- {name: Branch29, from_bus: 21, to_bus: 22, reactance: 3.645, limit: 32.0}
- {name: Branch30, from_bus: 15, to_bus: 23, reactance: 36.45, limit: 16.0}
- {name: Branch31, from_bus: 22, to_bus: 24, reactance: 32.805, limit: 16.0}
- {name: Branch32, from_bus: 23, to_bus: 24, reactance: 49.2075, limit: 16.0}
- {name: Branch33, from_bus: 24, to_bus: 25, reactance: 60.1425, limit: 16.0}
- {name: Branch34, from_bus: 25, to_bus: 26, reactance: 69.255, limit: 16.0}
- {name: Branch35, from_bus: 25, to_bus: 27, reactance: 38.2725, limit: 16.0}
- {name: Branch36, from_bus: 28, to_bus: 27, reactance: 72.9, limit: 65.0}
- {name: Branch37, from_bus: 27, to_bus: 29, reactance: 76.545, limit: 16.0}
- {name: Branch38, from_bus: 27, to_bus: 30, reactance: 109.35, limit: 16.0}
- {name: Branch39, from_bus: 29, to_bus: 30, reactance: 82.0125, limit: 16.0}
- {name: Branch40, from_bus: 8, to_bus: 28, reactance: 36.45, limit: 32.0}
- {name: Branch41, from_bus: 6, to_bus: 28, reactance: 10.935, limit: 32.0}
gencos:
- {name: GenCo1, bus: 1, a: 2.0, b: 0.02, upper: 80.0}
- {name: GenCo2, bus: 2, a: 1.75, b: 0.0175, upper: 80.0}
- {name: GenCo3, bus: 22, a: 1.0, b: 0.0625, upper: 50.0}
- {name: GenCo4, bus: 27, a: 3.25, b: 0.00834, upper: 55.0}
- {name: GenCo5, bus: 23, a: 3.0, b: 0.025, upper: 30.0}
- {name: GenCo6, bus: 13, a: 3.0, b: 0.025, upper: 40.0}
lses:
- name: LSE2
  bus: 2
  fixed_demand: [16.93034, 15.61966, 14.756, 14.31766, 13.89017, 14.105, 14.31766, 15.19217, 17.35783,
    19.096, 19.53217, 19.747, 19.53217, 19.096, 18.88334, 18.88334, 19.747, 21.7, 20.83417, 20.61283,
    20.398, 19.96183, 18.88334, 17.58134]
- name: LSE3
  bus: 3
  fixed_demand: [1.87248, 1.72752, 1.632, 1.58352, 1.53624, 1.56, 1.58352, 1.68024, 1.91976, 2.112, 2.16024,
    2.184, 2.16024, 2.112, 2.08848, 2.08848, 2.184, 2.4, 2.30424, 2.27976, 2.256, 2.20776, 2.08848, 1.94448]
- name: LSE4
  bus: 4
  fixed_demand: [5.92952, 5.47048, 5.168, 5.01448, 4.86476, 4.94, 5.01448, 5.32076, 6.07924, 6.688, 6.84076,
    6.916, 6.84076, 6.688, 6.61352, 6.61352, 6.916, 7.6, 7.29676, 7.21924, 7.144, 6.99124, 6.61352, 6.15752]
- name: LSE7
  bus: 7
  fixed_demand: [17.78856, 16.41144, 15.504, 15.04344, 14.59428, 14.82, 15.04344, 15.96228, 18.23772,
    20.064, 20.52228, 20.748, 20.52228, 20.064, 19.84056, 19.84056, 20.748, 22.8, 21.89028, 21.65772,
    21.432, 20.97372, 19.84056, 18.47256]
- name: LSE8
  bus: 8
  fixed_demand: [23.406, 21.594, 20.4, 19.794, 19.203, 19.5, 19.794, 21.003, 23.997, 26.4, 27.003, 27.3,
    27.003, 26.4, 26.106, 26.106, 27.3, 30.0, 28.803, 28.497, 28.2, 27.597, 26.106, 24.306]
- name: LSE10
  bus: 10
  fixed_demand: [4.52516, 4.17484, 3.944, 3.82684, 3.71258, 3.77, 3.82684, 4.06058, 4.63942, 5.104, 5.22058,
    5.278, 5.22058, 5.104, 5.04716, 5.04716, 5.278, 5.8, 5.56858, 5.50942, 5.452, 5.33542, 5.04716, 4.69916]
- name: LSE12
  bus: 12
  fixed_demand: [8.73824, 8.06176, 7.616, 7.38976, 7.16912, 7.28, 7.38976, 7.84112, 8.95888, 9.856, 10.08112,
    10.192, 10.08112, 9.856, 9.74624, 9.74624, 10.192, 11.2, 10.75312, 10.63888, 10.528, 10.30288, 9.74624,
    9.07424]
- name: LSE14
  bus: 14
  fixed_demand: [4.83724, 4.46276, 4.216, 4.09076, 3.96862, 4.03, 4.09076, 4.34062, 4.95938, 5.456, 5.58062,
    5.642, 5.58062, 5.456, 5.39524, 5.39524, 5.642, 6.2, 5.95262, 5.88938, 5.828, 5.70338, 5.39524, 5.02324]
- name: LSE15
  bus: 15
  fixed_demand: [6.39764, 5.90236, 5.576, 5.41036, 5.24882, 5.33, 5.41036, 5.74082, 6.55918, 7.216, 7.38082,
    7.462, 7.38082, 7.216, 7.13564, 7.13564, 7.462, 8.2, 7.87282, 7.78918, 7.708, 7.54318, 7.13564, 6.64364]
- name: LSE16
  bus: 16
  fixed_demand: [2.7307, 2.5193, 2.38, 2.3093, 2.24035, 2.275, 2.3093, 2.45035, 2.79965, 3.08, 3.15035,
    3.185, 3.15035, 3.08, 3.0457, 3.0457, 3.185, 3.5, 3.36035, 3.32465, 3.29, 3.21965, 3.0457, 2.8357]
- name: LSE17
  bus: 17
  fixed_demand: [7.0218, 6.4782, 6.12, 5.9382, 5.7609, 5.85, 5.9382, 6.3009, 7.1991, 7.92, 8.1009, 8.19,
    8.1009, 7.92, 7.8318, 7.8318, 8.19, 9.0, 8.6409, 8.5491, 8.46, 8.2791, 7.8318, 7.2918]
- name: LSE18
  bus: 18
  fixed_demand: [2.49664, 2.30336, 2.176, 2.11136, 2.04832, 2.08, 2.11136, 2.24032, 2.55968, 2.816, 2.88032,
    2.912, 2.88032, 2.816, 2.78464, 2.78464, 2.912, 3.2, 3.07232, 3.03968, 3.008, 2.94368, 2.78464, 2.59264]
- name: LSE19
  bus: 19
  fixed_demand: [7.4119, 6.8381, 6.46, 6.2681, 6.08095, 6.175, 6.2681, 6.65095, 7.59905, 8.36, 8.55095,
    8.645, 8.55095, 8.36, 8.2669, 8.2669, 8.645, 9.5, 9.12095, 9.02405, 8.93, 8.73905, 8.2669, 7.6969]
- name: LSE20
  bus: 20
  fixed_demand: [1.71644, 1.58356, 1.496, 1.45156, 1.40822, 1.43, 1.45156, 1.54022, 1.75978, 1.936, 1.98022,
    2.002, 1.98022, 1.936, 1.91444, 1.91444, 2.002, 2.2, 2.11222, 2.08978, 2.068, 2.02378, 1.91444, 1.78244]
- name: LSE21
  bus: 21
  fixed_demand: [13.6535, 12.5965, 11.9, 11.5465, 11.20175, 11.375, 11.5465, 12.25175, 13.99825, 15.4,
    15.75175, 15.925, 15.75175, 15.4, 15.2285, 15.2285, 15.925, 17.5, 16.80175, 16.62325, 16.45, 16.09825,
    15.2285, 14.1785]
- name: LSE23
  bus: 23
  fixed_demand: [2.49664, 2.30336, 2.176, 2.11136, 2.04832, 2.08, 2.11136, 2.24032, 2.55968, 2.816, 2.88032,
    2.912, 2.88032, 2.816, 2.78464, 2.78464, 2.912, 3.2, 3.07232, 3.03968, 3.008, 2.94368, 2.78464, 2.59264]
- name: LSE24
  bus: 24
  fixed_demand: [6.78774, 6.26226, 5.916, 5.74026, 5.56887, 5.655, 5.74026, 6.09087, 6.95913, 7.656, 7.83087,
    7.917, 7.83087, 7.656, 7.57074, 7.57074, 7.917, 8.7, 8.35287, 8.26413, 8.178, 8.00313, 7.57074, 7.04874]
- name: LSE26
  bus: 26
  fixed_demand: [2.7307, 2.5193, 2.38, 2.3093, 2.24035, 2.275, 2.3093, 2.45035, 2.79965, 3.08, 3.15035,
    3.185, 3.15035, 3.08, 3.0457, 3.0457, 3.185, 3.5, 3.36035, 3.32465, 3.29, 3.21965, 3.0457, 2.8357]
- name: LSE29
  bus: 29
  fixed_demand: [1.87248, 1.72752, 1.632, 1.58352, 1.53624, 1.56, 1.58352, 1.68024, 1.91976, 2.112, 2.16024,
    2.184, 2.16024, 2.112, 2.08848, 2.08848, 2.184, 2.4, 2.30424, 2.27976, 2.256, 2.20776, 2.08848, 1.94448]
- name: LSE30
  bus: 30
  fixed_demand: [8.27012, 7.62988, 7.208, 6.99388, 6.78506, 6.89, 6.99388, 7.42106, 8.47894, 9.328, 9.54106,
    9.646, 9.54106, 9.328, 9.22412, 9.22412, 9.646, 10.6, 10.17706, 10.06894, 9.964, 9.75094, 9.22412,
    8.58812]
buses: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26,
  27, 28, 29, 30]
