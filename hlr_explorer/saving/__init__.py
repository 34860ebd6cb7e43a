"""Saved models and analyses, checkpoints, and a fit as code for this tool and others."""
