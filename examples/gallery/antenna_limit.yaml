trials: 20
system: {layers: 4, layer_gap_wavelengths: 1}
sweep:
  limited.limit_w, four.limit_w, sixteen.limit_w:
    [0.01, 0.02, 0.05, 0.1, 0.2, 0.5]
schemes:
  - {name: limited, label: 4 antennas and the SIM}
  - {name: four, base: limited, label: 4 antennas, sim: false}
  - name: sixteen
    base: limited
    label: 16 antennas
    sim: false
    system: {antennas: 4x4}
figures:
  - {x_label: Limit on each antenna (W), x_scale: log}
