"""The controls, plots and text that the tabs share."""
