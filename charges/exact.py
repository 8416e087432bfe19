"""`Fraction`, from quicktions: the standard library's class, compiled. It makes ERS events several times quicker.

Never give it a string of one digit: parsing that overwrites Python's shared zero byte, for the whole process.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction
else:
    from quicktions import Fraction

__all__ = ["Fraction"]
