"""Policies by name: `NAME` or `NAME:key=value,key=value`, where NAME may be `FILE.py:CLASS`."""

import ast
import hashlib
import inspect
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Self, get_type_hints

from pydantic import Field, PydanticUserError, TypeAdapter, ValidationError

from shopsim.control.own_code import data_digests, imported_digests, load, read_source
from shopsim.control.policy import Policy, blame
from shopsim.control.rules.rule import Rule
from shopsim.domain.errors import InputError, suggest

# Named by module, so that a rule never pays for importing the solvers.
POLICIES = {
    "rolling": "rolling.policies.Rolling",
    "lookahead": "rolling.policies.Lookahead",
    "ipmmpo": "rolling.policies.Ipmmpo",
    "right-shift": "rolling.policies.RightShift",
    "replan-all": "rolling.policies.ReplanAll",
    "fifo": "rules.classic.Fifo",
    "spt": "rules.classic.Spt",
    "wspt": "rules.classic.Wspt",
    "edd": "rules.classic.Edd",
    "slack": "rules.classic.Slack",
    "cr": "rules.classic.CriticalRatio",
    "mod": "rules.classic.Mod",
    "atc": "rules.classic.Atc",
    "atcs": "rules.classic.Atcs",
    "2pt+winq+npt": "rules.classic.Winq",
    "hildebrandt": "rules.evolved.Hildebrandt",
    "ferreira": "rules.evolved.Ferreira",
}
# Those that every rule has, whatever the arguments of its class. All but `freeze` are attributes of `Rule`.
_SHARED_OPTIONS: dict[str, Any] = {
    "min_batch": Annotated[int, Field(ge=1, le=10**6)],
    "max_wait": Annotated[float, Field(ge=0, le=1e12)] | None,
    "fill_gaps": bool,
    "freeze": Annotated[float, Field(ge=0)],
}
_OWN = re.compile(r"(.+?\.py)(?::(\w+))?(?::(.*))?")


@dataclass(frozen=True)
class PolicySpec:
    """Enough to make a policy anywhere: a user's own comes with its source code."""

    name: str
    options: Mapping[str, str] = field(default_factory=dict)
    code: str | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """Raises InputError for a wrong name, file, option or value."""
        code = None
        if own := _OWN.fullmatch(text.strip()):
            if not own[2]:
                raise InputError(f"policy {text}: name the class too, as in {own[1]}:MyPolicy")
            name, listed, code = f"{own[1]}:{own[2]}", own[3] or "", read_source(Path(own[1]))
        else:
            name, _, listed = (part.strip() for part in text.partition(":"))
            if (name := name.lower()) not in POLICIES:
                raise InputError(f'policy "{name}" is not known; {suggest(name, POLICIES)}')
        options: dict[str, str] = {}
        for item in filter(str.strip, listed.split(",")):
            key, equals, value = (part.strip() for part in item.partition("="))
            if not equals:
                raise InputError(f'policy {name}: "{item}" is not of the form key=value')
            if (key := key.replace("-", "_")) in options:
                raise InputError(f"policy {name}: {key} is given twice")
            options[key] = value
        spec = cls(name, options, code)
        spec.code_fingerprint()  # so that modules which have changed are imported anew
        spec.make()
        return spec

    def __str__(self) -> str:
        listed = ",".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}:{listed}" if listed else self.name

    def code_fingerprint(self) -> str:
        """Changes with a user's file and the local modules that it imports. Empty for a built-in policy."""
        if self.code is None:
            return ""
        imported = imported_digests(self.name.rpartition(":")[0], self.code)
        return hashlib.sha256(json.dumps([self.code, imported]).encode()).hexdigest()

    def data_fingerprint(self) -> list[str]:
        """Changes with the data files that a user's policy reads as it is made. Empty for a built-in one."""
        if self.code is None:
            return []
        return data_digests(self.name.rpartition(":")[0], self.make, self.options.values())

    def with_options(self, options: Mapping[str, str]) -> Self:
        return replace(self, options={**self.options, **options})

    def option_names(self) -> list[str]:
        return [*_arguments(factory := self._factory()), *_shared_options(factory)]

    def make(self) -> Policy:
        """A fresh policy for one run."""
        factory, known = self._factory(), self.option_names()
        if unknown := [key for key in self.options if key not in known]:
            raise InputError(f"policy {self.name}: {unknown[0]} is not an option; {suggest(unknown[0], known)}")
        values = {key: self._value(factory, key, text) for key, text in self.options.items()}
        shared = {key: values.pop(key) for key in _shared_options(factory) if key in values}
        freeze = shared.pop("freeze", 0)
        try:
            policy: Policy = factory(**values)
            for key, value in shared.items():
                setattr(policy, key, value)
        except Exception as error:
            raise InputError(f"policy {self.name} cannot be made: {blame(error)}") from error
        if not callable(getattr(policy, "decide", None)):
            raise InputError(f"policy {self.name} needs a method decide(view), or to be a subclass of shopsim.Rule")
        return self._frozen(policy, freeze) if freeze else policy

    def _frozen(self, rule: Any, freeze: float) -> Policy:
        from shopsim.control.rules.frozen import FrozenRule  # only this needs the compiled kernels

        if type(rule).decide is not Rule.decide:
            raise InputError(
                f"policy {self.name}: freeze is for rules that only rank jobs, and this has its own decide"
            )
        return FrozenRule(rule, freeze)

    def _factory(self) -> Callable[..., Any]:
        if self.code is None:
            home, _, name = POLICIES[self.name].rpartition(".")
            module = import_module(f"shopsim.control.{home}")
        else:
            path, _, name = self.name.rpartition(":")
            module = load(path, self.code)
        if not callable(factory := getattr(module, name, None)):
            own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
            raise InputError(f"policy {self.name}: the file defines no {name}; {suggest(name, own)}")
        return factory  # type: ignore[no-any-return]

    def _value(self, factory: Any, key: str, text: str) -> Any:
        """By the option's annotation; without one, as a Python literal or else as text."""
        try:
            annotated = factory.__init__ if inspect.isclass(factory) else factory
            is_shared = key in _shared_options(factory)
            hints = _SHARED_OPTIONS if is_shared else get_type_hints(annotated, include_extras=True)
            return TypeAdapter(hints[key]).validate_python(text)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].replace("Input should", "it should").partition(", unable")[0]
            raise InputError(f'policy {self.name}: {key} cannot be "{text}"; {cause}') from None
        except (KeyError, NameError, PydanticUserError):
            try:
                return ast.literal_eval(text)
            except (ValueError, SyntaxError):
                return text


def make_policy(text: str) -> Policy:
    return PolicySpec.parse(text).make()


def _arguments(factory: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(factory).parameters.values()
    return [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


def _shared_options(factory: Callable[..., Any]) -> list[str]:
    """Those of every rule, unless this one has an argument of the same name."""
    is_rule = inspect.isclass(factory) and issubclass(factory, Rule)
    return [name for name in _SHARED_OPTIONS if name not in _arguments(factory)] if is_rule else []
