"""The exact check of a finished run, on arrays, as docs/certificate.md specifies it.

It starts from what the certificate states: the election, the terms, the members and the proof. It may
use neither the request nor the search's costs, storage, kernels or bounds, since a fault in those would
then confirm itself.
"""
