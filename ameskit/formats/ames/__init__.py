"""The case and batch files of AMES V2, V4 and V5."""
