"""The routes, one file for each thing that they serve. Those of a vote are in `voting`."""
