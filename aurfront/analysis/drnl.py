"""The released path of the guinea-pig cochlea, which lives in `aurfront.ear.guinea_pig`."""

from aurfront.ear.guinea_pig import simulate_guinea_pig as simulate_guinea_pig
