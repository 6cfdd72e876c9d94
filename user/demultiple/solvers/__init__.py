"""Normal equations, projections, weights and L-BFGS, on arrays alone: they know nothing of multiples."""
