"""What behaviour analysts measure: the matching laws, and preference."""
