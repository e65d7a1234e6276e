"""What is to be solved, and one solve: the plan, job ids, draws and scoring."""
