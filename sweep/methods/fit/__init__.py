"""`fit`: the factor values that agree best with data."""
