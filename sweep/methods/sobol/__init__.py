"""`sobol`: the share of each output's variance that is due to each factor."""
