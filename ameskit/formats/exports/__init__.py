"""Results as tables for other tools."""
