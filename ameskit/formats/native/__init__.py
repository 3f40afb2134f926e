"""ameskit's own files: cases as YAML, and results as netCDF."""
