"""Procedures A and B of Bich et al. (2002), and the choice between them."""
