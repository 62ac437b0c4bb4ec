"""The names in a formula that are not columns: the caller's variables, and our defaults."""

import builtins
import contextlib
import copy
import importlib
import pickle
import sys
from collections import ChainMap
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from linmeans.core.options import quote
from linmeans.errors import FormulaError, caller_depth
from linmeans.inputs.formula.safe import UFUNCS


def caller_variables(eval_env: Any) -> Mapping[str, Any]:
    """Return the variables of the user's frame, or of one `eval_env` calls above it."""
    variables = getattr(eval_env, "namespace", eval_env)
    if hasattr(variables, "__getitem__") and hasattr(variables, "get"):
        return variables  # type: ignore[no-any-return]
    if isinstance(eval_env, int) and eval_env >= 0:
        with contextlib.suppress(ValueError):
            frame = sys._getframe(caller_depth() + eval_env)
            return ChainMap(frame.f_locals, frame.f_globals)
    raise FormulaError(
        f"eval_env must be a depth of calls (0 is the caller), a dict of variables or a patsy "
        f"EvalEnvironment; got {quote(eval_env)}."
    )


def default_for(name: str) -> Any:
    """Return what a name means when the caller has not defined it, or None."""
    import patsy.builtins

    if name in ("np", "pd"):
        return np if name == "np" else pd
    if name in UFUNCS:
        return getattr(np, name)
    if name in patsy.builtins.__all__:
        return getattr(patsy.builtins, name)
    return getattr(builtins, name, None)


def _own_copy(value: Any) -> Any:
    """Copy a container, so that neither the formula nor the caller can change the other's."""
    if isinstance(value, list | dict | set | np.ndarray | pd.Series):
        with contextlib.suppress(Exception):
            return copy.deepcopy(value)
    return value


class Captured(dict[str, Any]):
    """The caller's variables that `predict` will need. Pickling skips what cannot be pickled."""

    def keep(self, name: str, value: Any) -> Any:
        """Remember a variable as it is now, and return another copy for the formula to use."""
        self[name] = _own_copy(value)
        return _own_copy(value)

    def __reduce__(self) -> tuple[Any, ...]:
        stored: dict[str, str | bytes] = {}
        for name, value in self.items():
            with contextlib.suppress(Exception):
                stored[name] = (
                    value.__name__ if isinstance(value, ModuleType) else pickle.dumps(value)
                )
        return _restore, (stored,)


def _restore(stored: dict[str, str | bytes]) -> Captured:
    captured = Captured()
    for name, value in stored.items():
        # A function from another script is simply absent; only `predict` would miss it.
        with contextlib.suppress(Exception):
            if isinstance(value, str):
                captured[name] = importlib.import_module(value)
            else:
                captured[name] = pickle.loads(value)
    return captured
