"""How fast the ear runs on this machine, beside other models and against its targets."""
