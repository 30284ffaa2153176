"""The nonlinear predictor (Diambra and Malta 1999)."""
