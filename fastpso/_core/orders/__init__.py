"""Variables whose value is an order of items: how a row stands for one, and how `auto` and `pareto` search them."""
