"""What learns within one lifetime."""
