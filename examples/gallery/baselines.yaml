trials: 20
system:
  layers: 4
  layer_gap_wavelengths: 1
  phase_bits: 2
  csi_error_db: -15
sweep: {power_dbm: "20:5:40"}
schemes:
  - name: joint
    label: Four layers
    objective: max_min
  - name: ideal
    label: Four layers, ideal
    base: joint
    objective: max_min
    system:
      phase_bits: continuous
      csi_error_db: none
  - name: one-layer
    label: One layer
    base: joint
    objective: max_min
    system: {layers: 1}
  - name: digital
    label: 49 antennas, no SIM
    objective: max_min
    system: {antennas: 7x7}
quantities:
  efficiency:
    formula: asr_bits / (power_used_w + 0.25 * Nt + 0.005 * L * N)
    label: Energy efficiency (bit/J/Hz)
figures:
  - y: [min_rate_bits, efficiency]
