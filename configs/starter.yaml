# yaml-language-server: $schema=simrepro.schema.json
# Every key is optional, and the defaults are the paper's. --dry-run shows them all.
# Results go to results/<this file's name>. Running again solves only what is missing.
trials: 10

system:
  architecture: with_db  # or without_db
  layers: 4
  atoms: 49              # a square number, or 8x6
  antennas: 4
  users: 4

sweep:                   # any system or solver keys; the run takes every combination
  power_dbm: 20:5:40     # start:step:stop, as in MATLAB; or 20..40; or [20, 30, 40]

schemes:                 # gains in the summary are over the first one
  - iterative-theta-first
  - single-w-first
  - joint                # better and faster than the paper's
  - {name: five-steps, order: theta_first, pg_steps: 5}  # a variant of Algorithm 1
