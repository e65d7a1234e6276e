trials: 20
system:
  layers: 1
  layer_gap_wavelengths: 1
  antennas: 4
  architecture: without_db
sweep: {users: [2, 3, 4, 6, 8, 12]}
schemes:
  - {name: joint, label: Plain pairing}
  - {name: swaps, label: After a search}
  - name: with-db
    base: joint
    label: With DB
    system: {architecture: with_db}
