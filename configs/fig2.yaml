# yaml-language-server: $schema=simrepro.schema.json
# The paper's Fig. 2: sum rate against the number of layers, at a fixed thickness.
name: fig2
trials: 100

system:
  antenna_gap_wavelengths: auto  # one layer gap, so the antennas come closer as L grows

sweep:  # every combination; the figure gets a panel for each architecture
  architecture: [with_db, without_db]
  layers: 1..10

# No `schemes`, so the paper's four run. These are the gains that it reports, for `simrepro check`.
claims:
  - &with_db {at: {architecture: with_db, layers: 10}, scheme: iterative-theta-first,
              over: iterative-w-first, gain_percent: 54.77}
  - {<<: *with_db, over: single-theta-first, gain_percent: 76.79}
  - {<<: *with_db, over: single-w-first, gain_percent: 78.19}
  - &without_db {at: {architecture: without_db, layers: 10}, scheme: iterative-theta-first,
                 over: iterative-w-first, gain_percent: 56.57}
  - {<<: *without_db, over: single-theta-first, gain_percent: 73.21}
  - {<<: *without_db, over: single-w-first, gain_percent: 73.53}
