trials: 100
system: {layers: 4, layer_gap_wavelengths: 1}
sweep: {power_dbm: "20:2:44"}
schemes:
  - joint
  - {name: efficient, label: Most efficient}
  - name: bare
    base: efficient
    label: Most efficient, no SIM
    sim: false
quantities:
  efficiency:
    formula: asr_bits / (power_used_w + 1 + 0.01 * L * N)
    label: Energy efficiency (bit/J/Hz)
  outage:
    formula: asr_bits < 12.5
    label: Outage probability
figures:
  - {y: efficiency}
  - name: outage
    y: outage
    y_scale: log
    intervals: false
    schemes: [joint, efficient]
