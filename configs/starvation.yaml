# yaml-language-server: $schema=simrepro.schema.json
# Why the order matters: a precoder that converges at random phases starves all users but one.
name: starvation
trials: 50

system:
  antenna_gap_wavelengths: auto  # one layer gap, so the antennas come closer as L grows

sweep:
  layers: [1, 2, 4, 7, 10]

schemes:
  - iterative-theta-first
  - iterative-w-first
  - single-theta-first
  - single-w-first
  # W first again, but the precoder gets only a few updates in each outer iteration.
  - {name: w-first-1, label: "W first, 1 update", order: w_first, precoder_steps: 1}
  - {name: w-first-2, label: "W first, 2 updates", order: w_first, precoder_steps: 2}
  - {name: w-first-5, label: "W first, 5 updates", order: w_first, precoder_steps: 5}
  - {name: w-first-10, label: "W first, 10 updates", order: w_first, precoder_steps: 10}

figures:
  - name: starvation
    y: [active_users, asr_bits]
    schemes: [iterative-theta-first, iterative-w-first, single-theta-first, single-w-first]
  - name: precoder_updates
    y: [active_users, asr_bits]
    schemes: [iterative-theta-first, iterative-w-first, w-first-1, w-first-2, w-first-5, w-first-10]
