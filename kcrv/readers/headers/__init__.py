"""What the words of one header cell mean. Nothing here knows where the cell stands."""
