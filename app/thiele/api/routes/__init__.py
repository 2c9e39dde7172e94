"""The routes, with one file for each kind of resource. The routes for holding a vote are in `voting`."""
