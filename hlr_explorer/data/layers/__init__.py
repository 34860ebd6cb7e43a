"""Covariates from other files, sampled at the readings and at the targets."""
