"""The paper's scheme, whose guidance plans the heading."""
