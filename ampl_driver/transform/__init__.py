"""From a `Stub` to a problem whose functions the ASL evaluates correctly."""
