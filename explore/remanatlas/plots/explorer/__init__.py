"""One page on which to explore a cube: with its numbers inside, or served beside them."""
