"""From the intermediate form to C sources, as bytes in memory."""
