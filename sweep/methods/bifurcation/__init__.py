"""`bifurcation`: the equilibria along one factor."""
