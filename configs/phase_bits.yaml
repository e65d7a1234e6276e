# yaml-language-server: $schema=simrepro.schema.json
# Meta-atoms with 2^b phase states: plain rounding, coordinate search and annealing.
name: phase_bits
trials: 100

sweep:
  architecture: [with_db, without_db]
  phase_bits: [1..6, continuous]

schemes:
  - {name: joint-rounded, label: Joint, base: joint, phase_rounding: nearest}
  - {name: joint, label: Joint}
  - {name: joint-annealed, label: Joint, base: joint, phase_rounding: anneal}
