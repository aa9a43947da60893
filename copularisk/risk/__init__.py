"""The joint model of all assets, its scenarios, and the risk measured on them."""
