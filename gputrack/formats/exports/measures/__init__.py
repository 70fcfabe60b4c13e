"""What tables say of a contour or a call, whether they are CSV files or DataFrames.

The fields of the tuples here are names of columns, which docs/measurements.md defines.
"""
