name: echoes
seed: 1
trials: 2
system:
  architecture: with_db
  layers: 2
  atoms: 9
  antennas: 2
  users: 2
  power_dbm: 45.0
  noise_dbm: -104.0
  carrier_ghz: 28.0
  wavelength_mm: auto
  layer_gap_wavelengths: 1.0
  layer_loss_db: 0.0
  atom_pitch_wavelengths: 0.5
  atom_area_square_wavelengths: 0.25
  antenna_pitch_wavelengths: 0.5
  antenna_gap_wavelengths: auto
  antenna_gain_db: 0.0
  bs_height_m: 15.0
  user_height_m: 1.6
  user_distance_m: 100.0
  user_radius_m: 10.0
  user_placement: area
  user_positions_m: drawn
  reference_distance_m: 1.0
  reference_loss_exponent: 2.0
  path_loss_exponent: 3.5
  rician_factor: 0.0
  csi_error_db: none
  phase_error_rad: 0.0
  phase_bits: continuous
  atom_states: ''
  atom_min_amplitude: 1.0
  atom_amplitude_exponent: 1.6
  atom_amplitude_offset_rad: 1.350884841043611
  layer_reflection_db: none
  stack: ''
  channels: ''
  channel_variable: ''
  channel_kind: full
solver:
  tolerance: 1.0e-06
  pg_tolerance: auto
  precoder_tolerance: auto
  tolerance_rule: absolute
  step_size: 1.0
  step_shrink: 0.5
  sufficient_increase: 1.0e-07
  step_rule: reset
  start_precoder: auto
  precoder: sca
  precoder_steps: unlimited
  max_outer: 100000
  max_pg_steps: 1000000
  max_precoder_steps: 100000
  max_backtracks: 60
  echoes: known
  phase_rounding: auto
sweep:
  layer_reflection_db: [none, -10.0]
variations: {}
schemes:
- iterative-theta-first
- joint
- name: coarse
  base: joint
  system:
    layers: 3
    phase_bits: 2
- name: quiet
  plugin: true
- name: green
  plugin: true
quantities: {}
claims:
- at: {layer_reflection_db: -10.0}
  scheme: joint
  over: coarse
  gain_percent: 10.0
figures:
- kind: schemes
  name: rates
  at:
    layer_reflection_db: -10.0
- kind: convergence
  name: steps
  schemes:
  - joint
  at:
    layer_reflection_db: -10.0
