"""One spacecraft: packets in, reports and oscillator words out."""
