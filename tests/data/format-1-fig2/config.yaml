name: fig2
seed: 1
trials: 1
system:
  architecture: with_db
  layers: 10
  atoms: 49
  antennas: 4
  users: 4
  power_dbm: 30.0
  noise_dbm: -104.0
  carrier_ghz: 28.0
  wavelength_mm: auto
  thickness_wavelengths: 10.0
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
  reference_distance_m: 1.0
  reference_loss_exponent: 2.0
  path_loss_exponent: 3.5
  phase_bits: continuous
  channels: ''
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
  precoder_steps: unlimited
  max_outer: 100000
  max_pg_steps: 1000000
  max_precoder_steps: 100000
  max_backtracks: 60
  phase_rounding: refine
sweep:
  architecture: [with_db, without_db]
  layers: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
variations: {}
schemes:
- iterative-theta-first
- iterative-w-first
- single-theta-first
- single-w-first
claims:
- at: {architecture: with_db, layers: 10}
  scheme: iterative-theta-first
  over: iterative-w-first
  gain_percent: 54.77
- at: {architecture: with_db, layers: 10}
  scheme: iterative-theta-first
  over: single-theta-first
  gain_percent: 76.79
- at: {architecture: with_db, layers: 10}
  scheme: iterative-theta-first
  over: single-w-first
  gain_percent: 78.19
- at: {architecture: without_db, layers: 10}
  scheme: iterative-theta-first
  over: iterative-w-first
  gain_percent: 56.57
- at: {architecture: without_db, layers: 10}
  scheme: iterative-theta-first
  over: single-theta-first
  gain_percent: 73.21
- at: {architecture: without_db, layers: 10}
  scheme: iterative-theta-first
  over: single-w-first
  gain_percent: 73.53
figures: []
