"""A certificate is only as good as the derivatives, so those that a user wrote are checked."""
