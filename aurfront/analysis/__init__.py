"""Analyses of spike trains and neurograms, whether simulated or recorded.

A loose module is a reusable measure, and a folder is the study behind one command.
"""
