"""From a table or an array file to the states of a meta-atom."""
