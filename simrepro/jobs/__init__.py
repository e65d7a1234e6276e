"""What is to be solved, and one solve: plan, identity, plugins, channel files, scoring."""
