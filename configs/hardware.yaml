# yaml-language-server: $schema=simrepro.schema.json
# How many layers are worth building with few states, a lossy phase, or echoes.
name: hardware
trials: 100

system:
  layer_gap_wavelengths: 1  # so that every depth catches the same power

solver:
  phase_rounding: anneal

sweep:
  layers: [1, 2, 3, 4, 6, 8, 10]

variations:
  phase_bits: [3, 2, 1]
  atom_min_amplitude: [0.8, 0.5, 0.2]
  layer_reflection_db, echoes:
    - [-20, known]
    - [-15, known]
    - [-10, known]
    - [-20, unknown]
    - [-15, unknown]
    - [-10, unknown]

schemes: joint

figures:
  - name: hardware_bits
    curves: phase_bits
    at: {atom_min_amplitude: 1, layer_reflection_db: none}
  - name: hardware_amplitude
    curves: atom_min_amplitude
    at: {phase_bits: continuous, layer_reflection_db: none}
  - name: hardware_echoes
    curves: layer_reflection_db
    y_range: [5, 12]
    width: page
    at: {phase_bits: continuous, atom_min_amplitude: 1}
