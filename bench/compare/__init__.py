"""End-to-end measurements of the edge beside testpmd and nginx, each server on one core."""
