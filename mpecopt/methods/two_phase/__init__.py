"""The method of Nurkanović and Leyffer."""
