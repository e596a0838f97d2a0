"""Importing this makes `SolverFactory("mpecopt")` a plug-in that writes every pair correctly.

The plug-in only reads the model. It states the same problem in a model of its own, writes that as
an .nl file, and runs the executable.
"""

from pyomo.environ import SolverFactory

from mpecopt.pyomo import disjuncts, plugin, transformations
from mpecopt.pyomo.followers import Follower

__all__ = ["Follower"]

SolverFactory.register(plugin.NAME, doc="MPECs, with a proof of B-stationarity")(plugin.Mpecopt)
disjuncts.have_transformations_name_the_pair()
transformations.amend()
