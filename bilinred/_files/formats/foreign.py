"""Formats that are not read, each with the way to export from it."""

from bilinred._files.formats.variables import SAVE_AS_V7, Unreadable

_AS_XLSX = "Save it as .xlsx, or each matrix as CSV."
# The endings, what the content starts with, the format's name, and the advice.
_FORMATS: tuple[tuple[tuple[str, ...], tuple[bytes, ...], str, str], ...] = (
    ((), (b"Octave-1-",), "Octave's -binary format", SAVE_AS_V7),
    (
        (".lin",),
        (b"Linearized model:",),
        "an OpenFAST linearization",
        "Read it with OpenFAST's MATLAB or Python toolbox, and save A, B, C and D as .mat or .npz.",
    ),
    (
        (".jld2", ".jld"),
        (b"HDF5-based Julia Data Format", b"Julia data file"),
        "Julia's JLD2 format",
        'In Julia, run: using MAT; matwrite("model.mat", Dict("A" => A, "B" => B, "C" => C))',
    ),
    (
        (".rda", ".rdata", ".rds"),
        (b"RDX2\n", b"RDX3\n"),
        "R's data format",
        'In R, run for each matrix: write.csv(A, "A.csv")',
    ),
    (
        (".full", ".emat", ".sub", ".rst"),
        (),
        "ANSYS's binary format",
        "In ANSYS, export each matrix with HBMAT as ASCII, or with *EXPORT as MMF.",
    ),
    ((".xls", ".xlsb"), (), "Excel's binary format", _AS_XLSX),
    ((".ods",), (), "an OpenDocument spreadsheet", _AS_XLSX),
    ((".slx",), (), "a Simulink model", "Linearize it in MATLAB, and save the ss object."),
)


def foreign_format(name: str, data: bytes) -> Unreadable | None:
    """Return what the file holds, if its start or its ending tells."""
    is_text = b"\0" not in data[:1000]  # .rst is also the ending of documents
    for endings, starts, kind, advice in _FORMATS:
        is_named = name.lower().endswith(endings) and not (is_text and "binary" in kind)
        if is_named or data[:100].lstrip().startswith(starts):
            return Unreadable(kind, advice)
    return None
