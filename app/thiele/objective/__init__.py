"""What a committee costs."""
