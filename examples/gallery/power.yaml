trials: 20
schemes: joint
sweep:
  power_dbm: 10:5:50
  layers: [1, 2, 4, 10]
