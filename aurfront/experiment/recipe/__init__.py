"""The first step of a run: what a recipe can say, and reading one."""
