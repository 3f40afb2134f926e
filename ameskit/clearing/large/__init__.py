"""The hours of a large grid, where hundreds of lines may be at their limits at once."""
