"""What one family can do, with a file for each kind of family; and the tree of a model. Private."""
