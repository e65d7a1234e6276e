# yaml-language-server: $schema=simrepro.schema.json
# The users' rates under three objectives, and what fairness costs in sum rate.
name: fairness
trials: 100

sweep:
  architecture: [with_db, without_db]

schemes:
  - {name: joint, label: Sum rate}
  - {name: proportional, label: Proportional fair, base: joint, options: {objective: proportional_fair}}
  - {name: max-min, label: Max-min, base: joint, options: {objective: max_min}}

figures:
  - {kind: cdf, y: user_rate_bits}
