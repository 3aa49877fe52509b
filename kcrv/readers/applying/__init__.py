"""Grids and a recipe -> measurements. Nothing here knows what a header or a remark means."""
