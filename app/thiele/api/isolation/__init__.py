"""Keeping large requests out of the API process.

`work` chooses where a request's work is done. A large request waits in `turns`, and then `processes` has
`fork_server` start a process for it, with limits on time and memory.
"""
