"""The basis, the eigenpairs, the modes and evolution: linear algebra on small matrices."""
