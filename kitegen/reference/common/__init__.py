"""The blocks that both schemes use."""
