# yaml-language-server: $schema=simrepro.schema.json
# What layers buy once the antennas, or all gaps, stay put, and once each layer loses some power.
name: layers
trials: 40

sweep:
  antenna_gap_wavelengths, layer_gap_wavelengths: [[auto, auto], [1, auto], [auto, 1]]
  layer_loss_db: [0, 0.5]
  layers: [1, 2, 4, 6, 8, 10]

schemes: [iterative-theta-first, joint]

figures:
  - x: layers
    curves: layer_loss_db
    panel_titles: ["(a) The paper's: every gap 10λ/L", "(b) Antennas held at 1λ", "(c) Every gap 1λ"]
    width: page
