"""The proposer of a run with `asynchronous=True`."""

from .. import _surrogate
from .._engine import Engine, Proposer
from .dispatcher import Dispatcher
from .searches import refuse_what_is_not_served


def proposer_for(engine: Engine) -> Proposer:
    refuse_what_is_not_served(engine)
    return Dispatcher(engine, _surrogate.proposer_for(engine))
