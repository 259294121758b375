"""Which distribution of error goes with a run's toll."""

from functools import cache

from gridrisk import data
from gridrisk.loss.chain import Chain
from gridrisk.loss.fatality import LogError
from gridrisk.loss.regional import Regional
from gridrisk.loss.uncertainty import ErrorDistribution, Widened


@cache
def default_spread() -> ErrorDistribution:
    """The cross-validated error of the default model."""
    name = data.load("defaults")["models"]["whole"]
    return ErrorDistribution(**data.load(f"models/fatality/{name}")["spread"])


def error_of(chain: Chain) -> LogError | ErrorDistribution:
    """The fatality model's own error, widened to the default's unless it was measured as used."""
    model, default = chain.fatality, default_spread()
    if isinstance(model, Regional):
        narrower = model.unvalidated and model.spread != default
        return Widened(**dict(model.spread), other=default) if narrower else model.spread
    own = model.error or LogError(**data.load("defaults")["error"])
    if not model.unvalidated:
        return own
    source = "the default model's error, as none was measured for these models on such inputs"
    borrowed = default.model_copy(update={"provenance": "assumed", "source": source})
    return Widened(**dict(borrowed), other=own)
