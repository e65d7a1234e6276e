name: rounding
trials: 2
system: {layers: 2, atoms: 9, antennas: 2, users: 2, layer_gap_wavelengths: 1, power_dbm: 45}
sweep:
  phase_bits: [continuous, 2]
schemes:
  - joint
  - single-w-first
  - idle
  - {name: idle-nearest, base: idle, phase_rounding: nearest}
  - on-states
  - wrapped
  - green
  - bare
claims:
  - {at: {phase_bits: 2}, scheme: joint, over: single-w-first, gain_percent: 10}
figures:
  - {name: steps, kind: convergence, schemes: [idle, on-states], at: {phase_bits: 2}}
