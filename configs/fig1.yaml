# yaml-language-server: $schema=simrepro.schema.json
# The paper's Fig. 1: how its four schemes converge from one shared start.
# What is not set here is the paper's: with DB, L = 10, N = 49, Nt = K = 4, 30 dBm.
name: fig1
trials: 1  # one channel, as in the paper; with more, the figure shows means and 95% bands

figures:
  - kind: convergence  # against outer iterations, and against gradients: the fair cost
