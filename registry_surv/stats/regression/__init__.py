"""One optimiser and one design-matrix builder, and the likelihoods that several kinds fit with them."""
