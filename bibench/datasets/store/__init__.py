"""From a raw graph to a cached one: downloads, sorting, preparation and the cache."""
