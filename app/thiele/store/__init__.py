"""The database: tables, queries, and the stored form of an election."""
