"""The linear relaxation: primal-dual iteration in floats, then vertices and exact refinement on GLOP."""
