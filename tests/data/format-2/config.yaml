name: format-2
seed: 1
trials: 2
system:
  architecture: with_db
  layers: 10
  atoms: 49
  antennas: 2
  users: 2
  power_dbm: 40.0
  noise_dbm: -104.0
  carrier_ghz: 28.0
  wavelength_mm: auto
  layer_gap_wavelengths: 1.0
  layer_loss_db: 0.5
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
  user_positions_m:
  - - -5.0
    - 90.0
  - - 5.0
    - 100.0
  reference_distance_m: 1.0
  reference_loss_exponent: 2.0
  path_loss_exponent: 3.5
  rician_factor: 1.0
  csi_error_db: -10.0
  phase_error_rad: 0.1
  phase_bits: continuous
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
  precoder: wmmse
  precoder_steps: unlimited
  max_outer: 4
  max_pg_steps: 1000000
  max_precoder_steps: 100000
  max_backtracks: 60
  phase_rounding: refine
sweep:
  layers, atoms:
  - [1, 9]
  - [2, 3x2]
  Half-Lit.share: [0.5, 1.0]
variations: {}
schemes:
- name: Half-Lit
  base: dim
  options:
    loud: true
    shape:
    - - 1
    - 2
- single-w-first
- name: fair
  base: joint
  options:
    objective: max_min
    weights:
    - 1.0
    - 2.0
claims:
- at: {layers: 2, Half-Lit.share: 1.0}
  scheme: single-w-first
  over: Half-Lit
  gain_percent: 10.0
figures:
- kind: sweep
  title: $x_1$
  x: layers
  y:
  - fairness
  curves:
  - Half-Lit.share
  y_range:
  - 0.0
  - 1.0
  width: page
  math: true
- kind: convergence
  at:
    layers: 1
    Half-Lit.share: 1.0
