"""The lists from which a visitor picks the matrices of a refused file.

A pick only edits the text of the variables' names, so the address and a reload keep it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from bilinred._files.formats.variables import Variables, describe
from bilinred._files.loading import naming_words
from bilinred._files.meaning.candidates import shapes_in, split_name

MEANINGS = {
    "A": "the state matrix",
    "N": "the bilinear term, for all inputs",
    "B": "the input matrix",
    "C": "the output matrix",
    "E": "the mass matrix",
    "D": "the feedthrough",
}
_MOST_LISTED = 200


@dataclass(frozen=True)
class Picker:
    """Why the file was refused, and per matrix its name, its shape and whether it is square.

    `proposal` has the variables' names that the loader offers, as they are typed.
    """

    refusal: str
    matrices: tuple[tuple[str, str, bool], ...]
    proposal: str = ""

    @classmethod
    def of(
        cls, refusal: str, found: Variables, proposal: Mapping[str, str] | None = None
    ) -> "Picker":
        """List the variables that hold numbers, single ones last."""
        shapes = {name: shapes_in(value) for name, value in found.items()}
        names = [name for name in found if shapes[name]]
        names.sort(key=lambda name: max(shapes[name][0], default=1) == 1)
        matrices = [
            (name, describe(found[name]), _is_square(shapes[name][0]))
            for name in names[:_MOST_LISTED]
        ]
        return cls(refusal, tuple(matrices), " ".join(map("=".join, (proposal or {}).items())))

    def options(self, role: str, naming: str) -> dict[str, str]:
        """Return the label of each choice for this matrix."""
        options = {"": "Automatic"} | ({} if role in "AC" else {"none": "None"})
        fitting = [
            (name, size) for name, size, square in self.matrices if square or role not in "AE"
        ]
        options |= {name: f"{name} ({size})" for name, size in fitting}
        if role == "A":
            options |= {f"-{name}": f"−{name} ({size})" for name, size in fitting}
        if role == "C":
            B = picked(naming, "B")
            inputs = [name for name, _ in fitting if name == B or split_name(name)[1] == "b"]
            options |= {f"{name}'": f"{name} transposed" for name in inputs}
        typed = picked(naming, role)
        return options if typed in options else options | {typed: typed}


def picked(naming: str, role: str) -> str:
    """Return what the text names as this matrix, or nothing."""
    pairs = [word.partition("=") for word in naming_words(naming)]
    return next((name for own, _, name in reversed(pairs) if own.upper() == role), "")


def with_pick(naming: str, role: str, name: str) -> str:
    """Return the text with this name for the matrix; an empty one leaves it to the search."""
    others = [word for word in naming_words(naming) if word.partition("=")[0].upper() != role]
    return " ".join([*others, f"{role}={name}"] if name else others)


def _is_square(shape: tuple[int, ...]) -> bool:
    return shape in ((), (1,)) or (len(shape) == 2 and shape[0] == shape[1])
