"""The DLFT tracker for uncut recordings: finds calls, and traces a low and a high voice in each.

It follows Shapiro and Wang (2009) in matching harmonic templates on a log-frequency axis.
docs/dlft.md says where it departs from them, and why. `paper` is their tracker as published.

`tracker` runs these stages in order, as `settings` direct:

    search.paths      spectra, and the searches that propose paths through them
    search.skipping   which rows those searches pass over
    judging.points    the frames of those paths that are worth judging
    judging.judge     the chance that each of those frames is right
    judging.pieces    the frames that pass, in pieces that surely belong to one animal
    calls.pairs       pieces that might continue each other
    calls.links       pieces joined into strands, each one voice of one call
    calls.outlines    what is known of each strand as a whole
    calls.quality     which strands are real
    calls.tracing     a strand's frames, and its true ends
    calls.biphonic    strands paired into calls

Without the judge, `judging.rules` takes the place of every stage after the search. `guided` uses
the same search to retrace one contour in a review.

These words are used throughout, besides those of the glossary in docs/architecture.md:

    step       5 ms, as a unit of time that does not change with the hop
    steady     of a search or its path: it follows a voice that moves slowly
    sweep      a search or a path that follows chirps and spikes, in the short view
    doubtful   of a peak: another voice may explain it, so it can carry a path but not start one
    point      one row of one path, as the judge sees it
    cue        one of the numbers that describe a point to the judge
    verdict    one of the judge's answers about a point, as log odds
"""
