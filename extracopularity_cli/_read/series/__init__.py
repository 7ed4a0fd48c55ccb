"""Several files as one trajectory: their order, the parts of MPI ranks, a topology before them."""
