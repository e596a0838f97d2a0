"""The one gate to "solved", and a certified point's class, duals and sensitivities."""
