trials: 50
schemes: joint
system: {layer_gap_wavelengths: 1}
sweep:
  layers: [2, 4, 10]
figures:
  - {kind: cdf, y: [asr_bits, user_rate_bits]}
