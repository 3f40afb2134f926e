"""The hourly DC optimal power flow, on arrays with a leading axis of runs."""
