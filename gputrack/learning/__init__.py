"""Training the networks of the `dlft` tracker on the simulator. Needs the `train` extra.

    truth       what the simulator made, as the pitches that count as right in each frame
    answers     from that, the right verdicts on each point of a path
    examples    simulated scenes, searched and described as the tracker would, with their answers
    lessons     the inputs and answers of the networks for links and for strands
    networks    the shapes of the networks in PyTorch, and their export
    fitting     gradient descent on one network
    training    runs them all

`gputrack.trackers.dlft` explains the words step, point, cue and verdict.
"""
