"""The mathematics of remanatlas: arrays in, arrays out. Internal; use `remanatlas`."""
