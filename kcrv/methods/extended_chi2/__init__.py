"""The extended chi-squared test of Decker, Steele and Douglas."""
