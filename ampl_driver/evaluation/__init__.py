"""A stub's functions as callbacks: arrays for what is linear or quadratic, the ASL for the rest."""
