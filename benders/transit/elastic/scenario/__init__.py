"""Scenarios of the elastic model: a network of lines, its trains and fares, and passengers who choose."""
