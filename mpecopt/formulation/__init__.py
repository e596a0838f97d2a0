"""The compiled problem: from the user's terms to ours and back, once."""
