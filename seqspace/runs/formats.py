"""Reads the settings of runs that earlier releases saved."""

from collections.abc import Mapping
from typing import Any

from seqspace.config.resolution import merge

FORMAT = 4
# Format 1 had no such settings, since it knew only these values.
_AS_IN_FORMAT_1 = {
    "network": {"sees": "shocks", "linear": False},
    "training": {"method": "gradient", "quadrature": "product"},
}


def format_of(checkpoint: Mapping[str, Any]) -> int:
    """The format whose heads a checkpoint has. Formats 1 and 2 had the same, and did not say."""
    return checkpoint["seqspace"].get("format", 2)


def up_to_date(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A run's full config, meaning today what it meant when it was saved."""
    earlier = "method" not in settings.get("training", {})
    return merge(_AS_IN_FORMAT_1, settings) if earlier else dict(settings)
