"""One module for each way that recorders log their time. `clocks` says how to add one."""
