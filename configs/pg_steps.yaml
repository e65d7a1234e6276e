# yaml-language-server: $schema=simrepro.schema.json
# The paper's second remark: how many PG steps an outer iteration needs, in either order.
name: pg_steps
trials: 40

schemes:  # in the colours that the two orders have in the paper's figures
  - {name: theta-first, label: "θ first", order: theta_first, color: "#D55E00", marker: circle}
  - {name: w-first, label: "W first", order: w_first, color: "#0072B2", marker: triangle}

sweep:
  theta-first.pg_steps, w-first.pg_steps: [1, 3, 10, 30, 100, 300, 1000, 3000, unlimited]

figures:
  - {y: [asr_bits, active_users], x_label: PG steps in an outer iteration, width: page}
