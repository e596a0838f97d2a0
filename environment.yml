# The official Ipopt stack. Afterwards, `pip install .` adds mpecopt and its other dependencies.
name: mpecopt
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - cyipopt>=1.6
  - mumps-seq>=5.7
  - numpy>=2.0
  - scipy>=1.13
  # PyPI's CasADi would bring a second Ipopt of the same name into the process.
  - casadi>=3.7
