"""Read the variables of an array file, without interpreting them."""
