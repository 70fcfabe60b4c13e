"""From audio files and their clocks to one recording. Start at `inputs.open_recording`.

inputs    Opens what a user names, and finds the audio of a result again.
audio/    One file: what it holds, and reading its samples.
clocks/   When each file began.
folders/  Which files make up a recording, and where each lies on the timeline.
takes     Reads one stretch at the sample rate that a tracker wants.
hashes    Notices that audio was edited after it was tracked.
moved     Recognises the files of a timeline in another place.
"""
