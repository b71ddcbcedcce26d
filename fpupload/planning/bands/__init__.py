"""How much room a band leaves, and what to change when it leaves none."""
