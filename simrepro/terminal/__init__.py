"""What passes between the program and its user's terminal."""
