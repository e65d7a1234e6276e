# yaml-language-server: $schema=simrepro.schema.json
# `joint` against the paper's best scheme at the paper's three headline points.
name: joint
trials: 100

variations:
  architecture: without_db
  atoms: 100

schemes: [iterative-theta-first, joint]

figures:
  - kind: gains
    schemes: [joint, iterative-theta-first]
