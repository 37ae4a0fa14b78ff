"""How the formulas run: recipes, tracing, two backends, threads and Monte Carlo."""
