"""The Matérn covariance, trends and transforms."""
