"""The route for equations with noise: the slow eigenpairs of their generator L."""
