"""The certificate: writing the document, and the standalone verifier that reads it."""
