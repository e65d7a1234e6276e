# yaml-language-server: $schema=simrepro.schema.json
# The set-up of An, Di Renzo, Debbah and Yuen (ICC 2023), as their public code has it.
name: an2023
trials: 30

system:
  architecture: without_db
  atoms: 100
  thickness_wavelengths: 5
  power_dbm: 10
  antenna_gain_db: 5
  bs_height_m: 10
  user_height_m: 0
  user_positions_m: [[10, 10], [20, 20], [30, 30], [40, 40]]

sweep:
  layers: [1, 2, 3, 4, 5, 7, 8, 10]

schemes: [waterfilling-gradient, iterative-theta-first, joint]
