trials: 20
schemes: [joint, upper-bound]
system: {layer_gap_wavelengths: 1}
sweep:
  layers, atoms:
    [[1, 144], [2, 9x8], [4, 36], [6, 6x4], [9, 16]]
figures:
  - title: 144 meta-atoms in all
