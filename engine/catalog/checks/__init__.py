"""What the user is asked, warned of and told."""
