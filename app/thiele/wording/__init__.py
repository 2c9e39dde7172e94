"""What is said of a rule or a result, in one text for the command and the pages."""
