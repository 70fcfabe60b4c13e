"""What `import gputrack` offers. Like the commands, it only takes arguments and calls the library.

The examples in its docstrings are run by the tests, in a folder that `gputrack demo` has filled.
"""
