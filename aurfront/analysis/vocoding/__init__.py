"""How well neurograms tell vocoded speech apart: the study of Steadman (2015)."""
