"""A build in other tools' formats."""
