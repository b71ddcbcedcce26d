"""PCHIP-Bernstein construction, Bernstein algebra and proven bounds."""
