"""The exact check of a finished run, on arrays, as docs/certificate.md specifies it.

Nothing here may use the search's storage, kernels or bounds: a fault in those would then confirm
itself. It starts again from the election, and takes only the committee and the proof's steps.
"""
