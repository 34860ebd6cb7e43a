"""Files and samples to a Field; coordinates and regions."""
