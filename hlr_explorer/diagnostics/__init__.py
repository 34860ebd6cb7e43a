"""Variograms, histograms and maps that check data and residuals."""
