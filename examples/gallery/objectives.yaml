trials: 20
schemes: joint
system: {layers: 4}
sweep:
  power_dbm: 20:5:45
  joint.objective:
    [sum_rate, proportional_fair, max_min]
figures:
  - y: [min_rate_bits, fairness]
