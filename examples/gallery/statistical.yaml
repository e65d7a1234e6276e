trials: 30
system: {layers: 2, layer_gap_wavelengths: 1}
sweep: {rician_factor: [0.1, 0.3, 1, 3, 10, 30]}
schemes:
  - {name: joint, label: Instant channel}
  - {name: statistical, label: Statistics alone}
  - random-phases
