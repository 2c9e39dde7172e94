"""Reading and writing elections, one module for each file format."""
