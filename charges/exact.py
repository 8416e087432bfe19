"""`Fraction`, from quicktions: the standard library's class, compiled. It makes ERS events several times quicker."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction
else:
    from quicktions import Fraction

__all__ = ["Fraction"]
