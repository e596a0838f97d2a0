"""Floor 1: from the user's terms to ours and back, once."""
