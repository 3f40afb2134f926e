"""The hours of a small grid, or of one with an angle penalty, in one compiled loop."""
