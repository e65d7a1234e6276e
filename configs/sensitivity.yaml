# yaml-language-server: $schema=simrepro.schema.json
# How the gains at L = 10 depend on what the paper leaves open.
name: sensitivity
trials: 40

sweep:
  architecture, atoms: [[with_db, 49], [without_db, 49], [with_db, 100]]

variations:  # unlike a sweep, one change at a time
  start_precoder: [random, equal]  # the default is random with DB, and equal without
  precoder: wmmse
  step_rule: carry
  max_outer: [100, 1000]
  antenna_gain_db: 5

figures:
  - kind: gains

# The paper's values, which the figure marks.
claims:
  - &with_db {at: {architecture: with_db, atoms: 49}, scheme: iterative-theta-first,
              over: iterative-w-first, gain_percent: 54.77}
  - {<<: *with_db, over: single-theta-first, gain_percent: 76.79}
  - {<<: *with_db, over: single-w-first, gain_percent: 78.19}
  - &without_db {at: {architecture: without_db, atoms: 49}, scheme: iterative-theta-first,
                 over: iterative-w-first, gain_percent: 56.57}
  - {<<: *without_db, over: single-theta-first, gain_percent: 73.21}
  - {<<: *without_db, over: single-w-first, gain_percent: 73.53}
  - &large {at: {atoms: 100}, scheme: iterative-theta-first,
            over: iterative-w-first, gain_percent: 91.35}
  - {<<: *large, over: single-theta-first, gain_percent: 93.05}
  - {<<: *large, over: single-w-first, gain_percent: 115.53}
