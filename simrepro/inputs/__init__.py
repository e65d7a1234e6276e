"""Reading a user's data files: channels, atom states, stacks and curves."""
