"""`runopp`: mopf in the place of pandapower's optimal power flow."""
