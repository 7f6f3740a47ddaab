"""Second opinions on mopf's answers: a feasibility check, an Ipopt model and public grids.

The check and the model read only the dict from `Case.to_ppc()`. They import nothing from mopf, so
a mistake there cannot hide itself by being made here too.
"""
