"""The linear relaxation: primal-dual iteration in floats, then exact refinement on GLOP."""
