"""What lmap raises and warns."""


class LmapError(ValueError):
    """A problem with the input that the user can mend; the message says how."""

    status = 2  # with which the command exits


class TooFewGauges(LmapError):
    """A month has not come in yet. A scheduler can tell it by its status, and try again later."""

    status = 3


class LmapWarning(UserWarning):
    """Something that limits trust in a result without stopping the run."""


class LmapCaveat(LmapWarning):
    """A warning that asks for no action, which the terminal keeps for --verbose."""
