name: every-key
seed: 3
trials: 2
system:
  architecture: without_db
  layers: 2
  atoms: 3x2
  antennas: 2
  users: 2
  power_dbm: 45.0
  noise_dbm: -100.0
  carrier_ghz: 30.0
  wavelength_mm: 10.7
  thickness_wavelengths: 3.0
  atom_pitch_wavelengths: 0.55
  atom_area_square_wavelengths: 0.2
  antenna_pitch_wavelengths: 0.6
  antenna_gap_wavelengths: 1.0
  antenna_gain_db: 2.0
  bs_height_m: 12.0
  user_height_m: 1.5
  user_distance_m: 80.0
  user_radius_m: 5.0
  user_placement: radius
  reference_distance_m: 2.0
  reference_loss_exponent: 2.1
  path_loss_exponent: 3.2
  phase_bits: continuous
  channels: ''
solver:
  tolerance: 1.0e-05
  pg_tolerance: 0.0001
  precoder_tolerance: 1.0e-07
  tolerance_rule: relative
  step_size: 0.5
  step_shrink: 0.4
  sufficient_increase: 1.0e-06
  step_rule: carry
  start_precoder: random
  precoder_steps: 20
  max_outer: 4
  max_pg_steps: 6
  max_precoder_steps: 30
  max_backtracks: 40
  phase_rounding: refine
sweep:
  layers: [1, 2]
variations:
  phase_bits: [2]
schemes:
- iterative-theta-first
- iterative-w-first
- single-theta-first
- single-w-first
- name: few
  label: A few
  base: iterative-theta-first
  order: w_first
  pg_steps: 3
  step_size: 0.25
- name: twice
  base: joint
  starts: 2
- name: waterfilling-gradient
  iterations: 3
- random-phases
- digital
- upper-bound
- mine
claims:
- at: {layers: 2}
  scheme: few
  over: single-w-first
  gain_percent: 5.0
figures:
- kind: sweep
  name: all
  title: All
  x: layers
  y:
  - asr_bits
  - active_users
  - seconds
  - gradients
  - outer_iterations
  schemes:
  - few
  - mine
  at:
    phase_bits: 2
- kind: convergence
  schemes:
  - few
  at:
    layers: 2
    phase_bits: continuous
- kind: schemes
  at:
    layers: 2
    phase_bits: 2
- kind: gains
  schemes:
  - few
  - mine
- kind: cost
  at:
    layers: 2
    phase_bits: 2
