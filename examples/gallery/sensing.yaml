trials: 20
system: {layers: 4, layer_gap_wavelengths: 1}
schemes: sensing
sweep:
  sensing.target_w: [1, 4, 8, 12, 16]
  architecture: [with_db, without_db]
figures:
  - {x_label: Power towards the target (W)}
