"""The sets that the paper does not use."""
