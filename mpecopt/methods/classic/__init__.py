"""The methods that the paper compares against (Section 5.1)."""
