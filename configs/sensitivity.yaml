# yaml-language-server: $schema=simrepro.schema.json
# How the gains at L = 10 depend on what the paper leaves open.
name: sensitivity
trials: 40

sweep:
  architecture: [with_db, without_db]

variations:  # unlike a sweep, one change at a time
  start_precoder: [random, equal]  # the default is random with DB, and equal without
  step_rule: carry
  max_outer: [100, 1000]
  antenna_gain_db: 5

figures:
  - kind: gains

# The paper's values, which the figure marks.
claims:
  - &with_db {at: {architecture: with_db, layers: 10}, scheme: iterative-theta-first,
              over: iterative-w-first, gain_percent: 54.77}
  - {<<: *with_db, over: single-theta-first, gain_percent: 76.79}
  - {<<: *with_db, over: single-w-first, gain_percent: 78.19}
  - &without_db {at: {architecture: without_db, layers: 10}, scheme: iterative-theta-first,
                 over: iterative-w-first, gain_percent: 56.57}
  - {<<: *without_db, over: single-theta-first, gain_percent: 73.21}
  - {<<: *without_db, over: single-w-first, gain_percent: 73.53}
