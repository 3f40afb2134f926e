"""The network objects of PyPSA and pandapower."""
