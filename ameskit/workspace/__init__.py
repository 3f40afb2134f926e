"""Workspaces: notebooks, their params files, and the figures that they make."""
