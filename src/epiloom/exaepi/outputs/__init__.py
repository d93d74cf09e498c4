"""The native files: time series, diagnostics, plotfiles and HDF5."""
