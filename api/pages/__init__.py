"""The web site. A page calls the use cases of the JSON routes, and links to their downloads."""
