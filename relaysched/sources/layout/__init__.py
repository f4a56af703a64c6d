"""Cuts text files and workbooks into rows of cells."""
