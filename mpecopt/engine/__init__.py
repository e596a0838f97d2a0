"""Floor 3: the clock, budgets, history and best point. It runs subproblems and records them."""
