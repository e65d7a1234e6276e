trials: 20
system: {layers: 4, layer_gap_wavelengths: 1, phase_bits: 2}
sweep: {power_dbm: "25:5:45"}
schemes:
  - {name: secrecy, label: Designed for secrecy}
  - {name: unaware, base: secrecy, label: Designed for the rate, aware: false}
quantities:
  secrecy_bits: {formula: secrecy_bits, label: Secrecy sum rate (bit/s/Hz)}
figures:
  - {y: secrecy_bits}
