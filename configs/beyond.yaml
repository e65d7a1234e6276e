# yaml-language-server: $schema=simrepro.schema.json
# Past the paper: its best scheme against `joint`, the usual baselines and an upper bound.
name: beyond
trials: 50

system:
  architecture: without_db  # where waterfilling-gradient applies
  antenna_gap_wavelengths: auto  # one layer gap, as in the paper

sweep:
  layers: [1, 2, 4, 6, 8, 10]

schemes:
  - iterative-theta-first
  - joint
  - waterfilling-gradient
  - random-phases
  - digital
  - upper-bound

figures:
  - name: beyond
  - name: beyond_cost
    kind: cost  # ASR against solve time
    at: {layers: 10}
    schemes: [iterative-theta-first, joint, waterfilling-gradient, random-phases, digital]
