trials: 20
schemes: joint
system: {layer_gap_wavelengths: 1}
sweep:
  power_dbm: 10:5:50
  layers: [1, 2, 4, 10]
