"""The certificate, the constellation simulation and packet comparison."""
