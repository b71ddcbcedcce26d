"""The proof: the certificate, the offsets' shape, sampled checks and packet comparison."""
