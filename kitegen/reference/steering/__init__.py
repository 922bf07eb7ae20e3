"""The reference for a controller whose guidance plans the steering."""
