"""The flights that `verify` has the reference fly, and then asks of the C."""
