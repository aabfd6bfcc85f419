"""What a reviewer's answers gain."""
