"""Importing this puts "mpecopt" into both of Pyomo's solver factories. Neither changes the model.

The classic plug-in (`plugin`) states the same problem in a model of its own, writes that as an .nl
file, and runs the executable. The persistent solver (`persistent`) reads the model into the graph.
"""

from pyomo.contrib.solver.common.factory import SolverFactory as NewerFactory
from pyomo.environ import SolverFactory

from mpecopt.pyomo import disjuncts, persistent, plugin, transformations
from mpecopt.pyomo.followers import Follower

__all__ = ["Follower"]

_DOC = "MPECs, with a proof of B-stationarity"
# The newer factory also puts its solver into the classic one, so it goes first.
NewerFactory.register(plugin.NAME, doc=_DOC)(persistent.PersistentMpecopt)
SolverFactory.register(plugin.NAME, doc=_DOC)(plugin.Mpecopt)
disjuncts.have_transformations_name_the_pair()
transformations.amend()
