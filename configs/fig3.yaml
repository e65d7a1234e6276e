# yaml-language-server: $schema=simrepro.schema.json
# The paper's Fig. 3: sum rate against the meta-atoms in a layer, with DB and L = 10.
name: fig3
trials: 100

sweep:
  atoms: [25, 36, 49, 64, 81, 100]

claims:
  - {at: {atoms: 100}, scheme: iterative-theta-first, over: iterative-w-first, gain_percent: 91.35}
  - {at: {atoms: 100}, scheme: iterative-theta-first, over: single-theta-first, gain_percent: 93.05}
  - {at: {atoms: 100}, scheme: iterative-theta-first, over: single-w-first, gain_percent: 115.53}
