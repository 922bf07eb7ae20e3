"""The ground side of the link: addresses, keys, a ground station, its screen and its recording."""
