"""Dates and times as people and agencies write them."""
