"""TB-IRKA and B-IRKA, which are one iteration."""
