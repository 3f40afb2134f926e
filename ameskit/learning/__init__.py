"""The offers that GenCos choose among, the rules by which they choose, and when to stop."""
