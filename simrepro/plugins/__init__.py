"""User-defined schemes: loading their code, sending it to workers, and noticing edits."""
