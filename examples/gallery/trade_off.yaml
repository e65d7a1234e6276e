trials: 30
system: {layers: 2, layer_gap_wavelengths: 1}
sweep: {power_dbm: "15:2.5:45"}
schemes: [joint, digital]
quantities:
  efficiency:
    formula: asr_bits / (power_used_w + 1 + 0.01 * L * N)
    label: Energy efficiency (bit/J/Hz)
figures:
  - {x: asr_bits, y: efficiency}
