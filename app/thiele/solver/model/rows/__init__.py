"""The form for wide cost tables: sorted rows."""
