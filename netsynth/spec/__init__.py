"""Specs: what a designer asks for, read from TOML and checked."""

from netsynth.spec.reading import read_spec
from netsynth.spec.spec import KINDS, Spec
from netsynth.spec.starting import starting_spec

__all__ = ["KINDS", "Spec", "read_spec", "starting_spec"]
