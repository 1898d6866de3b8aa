"""Bode: gain, phase and error of the linear part."""
