# simrepro run examples/my_scheme.yaml --plugin examples/my_scheme.py
trials: 10
system:
  layer_gap_wavelengths: 1
sweep:
  layers: [2, 4, 6]
schemes: [iterative-theta-first, momentum]
