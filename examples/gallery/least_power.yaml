trials: 30
system: {layers: 4, layer_gap_wavelengths: 1, power_dbm: 100}  # a budget that never binds
sweep:
  least-power.min_rate, bare.min_rate: [0.5, 1, 2, 3, 4, 5]
schemes:
  - {name: least-power, label: With the SIM}
  - {name: bare, base: least-power, label: No SIM, sim: false}
quantities:
  needed_dbm:
    formula: 10 * log10(power_used_w) + 30
    label: Transmit power (dBm)
figures:
  - {y: needed_dbm, x_label: Rate for each user (bit/s/Hz)}
