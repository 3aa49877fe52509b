"""Methods that add a dark uncertainty τ, and the decision tree that chooses among them."""
