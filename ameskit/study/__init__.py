"""Studies: every combination of treatments and seeds, on many cores, saved as they come."""
