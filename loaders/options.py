"""What the user may say about a load."""

import codecs
from typing import Literal

from pydantic import BaseModel, field_validator


class LoadOptions(BaseModel, frozen=True, extra="forbid"):
    """Each option but `replace` settles something that a file can leave ambiguous."""

    replace: bool = False
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["month-first", "day-first"] | None = None
    autumn_hours: Literal["in-order", "25-is-repeat"] | None = None
    meter_resource: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"there is no text encoding {name!r}") from None
        return name and codecs.lookup(name).name

    @property
    def reading(self) -> str:
        """The options that change what a file means. The same bytes read another way are another file."""
        chosen = self.model_dump(exclude={"replace"}, exclude_none=True)
        return " ".join(f"{name}={value}" for name, value in chosen.items())
