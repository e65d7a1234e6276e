trials: 20
schemes: [joint, single-w-first]
system: {layers: 4, power_dbm: 40}
sweep:
  users, antennas: [1, 2, 3, 4, 6]
  architecture: [with_db, without_db]
figures:
  - curves: architecture
