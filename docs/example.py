"""From a file to a plot, a DataFrame, call types and a Raven table. Run `gputrack demo` first."""

import gputrack

result = gputrack.track("gputrack-demo/demo.wav")
result.plot().figure.savefig("example.png")

comparison = gputrack.compare(result, groups=2)
calls = result.to_dataframe("calls")
print(calls[["call", "start_s", "duration_s", "lfc_median_hz", "group"]].round(2))

result.export("example.selections.txt")
