"""From a model to kernels: derivatives, regrouping, switches, code."""
