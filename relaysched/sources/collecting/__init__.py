"""Collects what the readers find, fills in names and times that rows leave out, and sums it up."""
