"""Users' text for LaTeX, and the mathematics that it may hold."""
