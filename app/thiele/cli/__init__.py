"""The `thiele` command."""
