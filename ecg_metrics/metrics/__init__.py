"""The metrics, one module for each family. Each module ends in its entries of the catalogue, `METRICS`."""
