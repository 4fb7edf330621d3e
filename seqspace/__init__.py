"""Global solutions of macroeconomic models with aggregate risk.

Names are imported on first use, so that the command line starts without PyTorch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seqspace.base.version import __version__ as __version__

if TYPE_CHECKING:
    from seqspace.api import calibrate as calibrate
    from seqspace.api import load as load
    from seqspace.api import save as save
    from seqspace.api import show as show
    from seqspace.api import solve as solve
    from seqspace.api import steady as steady
    from seqspace.base.errors import InputError as InputError
    from seqspace.base.errors import SolutionError as SolutionError
    from seqspace.base.parameters import Parameters as Parameters
    from seqspace.base.parameters import parameter as parameter
    from seqspace.base.values import Values as Values
    from seqspace.config.model_files import ModelFile as ModelFile
    from seqspace.config.registry import economies as economies
    from seqspace.config.registry import economy as economy
    from seqspace.config.registry import hookimpl as hookimpl
    from seqspace.contract.choices import Choice as Choice
    from seqspace.contract.economy import Economy as Economy
    from seqspace.contract.future import Future as Future
    from seqspace.contract.pieces import Histogram as Histogram
    from seqspace.contract.pieces import Profile as Profile
    from seqspace.contract.pieces import Residual as Residual
    from seqspace.contract.pieces import SteadyState as SteadyState
    from seqspace.contract.pieces import Target as Target
    from seqspace.shocks.kinds import Gaussian as Gaussian
    from seqspace.shocks.kinds import Markov as Markov
    from seqspace.solving.solution import Solution as Solution
    from seqspace.training.dataset import StateHistoryDataset as StateHistoryDataset
    from seqspace.training.modules import EquilibriumModule as EquilibriumModule
    from seqspace.training.modules import TargetModule as TargetModule

_EXPORTS = {
    "solving.solution": ["Solution"],
    "api": ["calibrate", "load", "save", "show", "solve", "steady"],
    "contract.choices": ["Choice"],
    "contract.economy": ["Economy"],
    "contract.future": ["Future"],
    "contract.pieces": ["Histogram", "Profile", "Residual", "SteadyState", "Target"],
    "base.errors": ["InputError", "SolutionError"],
    "base.parameters": ["Parameters", "parameter"],
    "config.model_files": ["ModelFile"],
    "config.registry": ["economies", "economy", "hookimpl"],
    "shocks.kinds": ["Gaussian", "Markov"],
    "training.dataset": ["StateHistoryDataset"],
    "training.modules": ["EquilibriumModule", "TargetModule"],
    "base.values": ["Values"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'seqspace' has no attribute {name!r}")
    return getattr(import_module(f"seqspace.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
