# The paper's three headline points at its own settings, and L = 7 for the trend in L.
name: regression
trials: 20
variations:
  architecture: without_db
  atoms: 100
  layers: 7
