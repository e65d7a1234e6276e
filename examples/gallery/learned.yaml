trials: 50
system: {layers: 1, layer_gap_wavelengths: 1}
sweep: {power_dbm: "10:5:35"}
schemes:
  - joint
  - name: learned
    label: Learned phases
    weights: learned.npy
  - random-phases
