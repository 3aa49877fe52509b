"""What people can do to a key comparison, with a module for each topic."""
