"""A grain's averaged cell: its sites, symmetry and formula."""
