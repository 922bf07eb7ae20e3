"""Build folders: their manifest, and how they are written safely."""
