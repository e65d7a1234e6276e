# yaml-language-server: $schema=simrepro.schema.json
# The paper's second remark: how many PG steps an outer iteration needs, in either order.
name: pg_steps
trials: 40

schemes:
  - {name: theta-first, label: "θ first", order: theta_first}
  - {name: w-first, label: "W first", order: w_first}

sweep:
  theta-first.pg_steps, w-first.pg_steps: [1, 3, 10, 30, 100, 300, 1000, 3000, unlimited]

figures:
  - {y: [asr_bits, active_users], x_label: PG steps in an outer iteration, width: page}
