"""From a run to charts. `kinds` makes the panels of a `view`, and `page` finishes them."""
