"""Variograms and histograms."""
