"""Adaptive segments and their Lyapunov exponents (Golovko et al.)."""
