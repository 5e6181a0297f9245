"""Chooses the posterior's inner loops for this processor."""


def choose(bint portable):
    """Use the fastest loops, or the portable ones. Returns whether those in use are portable."""
    global routines
    routines = avx2_routines()
    if portable or routines == NULL:
        routines = portable_routines()
    return routines == portable_routines()


choose(False)
