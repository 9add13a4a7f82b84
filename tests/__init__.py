"""The tests, a package so that helpers import as ``tests.x.y`` whatever else is installed."""
