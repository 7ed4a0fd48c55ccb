"""Seeds, trial translations, and the lattice that they span."""
