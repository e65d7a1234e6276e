"""From an array file or a Touchstone file to the matrices of a stack."""
