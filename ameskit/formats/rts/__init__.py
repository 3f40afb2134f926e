"""Folders in the format of RTS-GMLC."""
