trials: 30
system: {layers: 2, layer_gap_wavelengths: 1, antennas: 1, users: 1}
sweep:
  aware.eavesdroppers, unaware.eavesdroppers: [1, 2, 4, 8, 16, 32]
schemes:
  - {name: aware, base: secrecy, label: Designed for secrecy}
  - {name: unaware, base: secrecy, label: Designed for the rate, options: {aware: false}}
quantities:
  secrecy_bits: {formula: secrecy_bits, label: Secrecy rate (bit/s/Hz)}
figures:
  - {y: secrecy_bits, x_label: Eavesdroppers, x_scale: log}
