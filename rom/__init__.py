"""Reduced electrochemical models with polynomial particles."""
