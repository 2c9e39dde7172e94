"""What any route needs to handle a request: keys, bodies, retries, files and errors."""
