"""Inputs u(t), and the integrators that give the responses to them."""
