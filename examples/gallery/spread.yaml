trials: 20
schemes:
  - {name: joint, objective: proportional_fair}
system: {layer_gap_wavelengths: 1}
sweep:
  power_dbm: 20:5:45
  layers: [2, 10]
quantities:
  mean_rate:
    formula: asr_bits / K
    label: Mean user rate (bit/s/Hz)
figures:
  - y: [mean_rate, min_rate_bits]
    curves: [y, layers]
    intervals: false
