"""`prcc`: the monotone influence of each factor."""
