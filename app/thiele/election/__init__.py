"""Elections, rules and exact costs: plain data that depends on nothing else in the package."""
