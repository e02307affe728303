"""Budgets of 30 to 100 evaluations, as for a slow simulator: with limits, categories, failures and several goals."""
