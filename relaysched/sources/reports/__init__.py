"""Visibility as STK, GMAT and pass predictors print it: sections under titles that name who sees whom."""
