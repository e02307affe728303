"""How good and how fast the search of an `Order` is, beside a tuned annealer and pymoo's genetic algorithm."""
