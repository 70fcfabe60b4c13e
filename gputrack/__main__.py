from gputrack.cli import main

main()
