trials: 20
system: {layers: 4}
schemes:
  - joint
  - iterative-theta-first
  - single-w-first
figures:
  - {kind: convergence, x: gradients}
