"""Golden cases: stored answers that an encoder or an onboard program must give."""
