"""What each command does, step by step. The subjects below do the work."""
