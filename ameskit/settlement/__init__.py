"""Who pays whom: energy at its LMP, and then a term for each further rule of the case."""
