"""What results mean: measures, summaries, equilibrium tests and diagnosis."""
