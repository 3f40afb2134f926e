ameskit_params: 1
notebook: 7_storage
parameters:
  case: five_bus_linked
  store: Battery
  sizes: [0, 100]
quick:
  sizes: [100]
