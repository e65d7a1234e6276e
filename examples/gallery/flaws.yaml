trials: 20
system: {layer_gap_wavelengths: 1}
solver: {echoes: known}
sweep:
  layers: [1, 2, 4, 7, 10]
variations:
  atom_min_amplitude: 0.2
  atom_states: [[[0, 0], [-0.5, 140]]]
  layer_reflection_db: -10
schemes: [joint, single-w-first]
figures:
  - {x: layers, width: page}
