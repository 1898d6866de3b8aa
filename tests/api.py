"""Write docs/api.md from the docstrings: `python -m tests.api`."""

import importlib
import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/api.md"
MODULES = (
    "bilinred",
    "bilinred.models",
    "bilinred.textbook",
    "bilinred.plots",
    "bilinred.dashboard",
)
# Classes that public functions return, but that are not exported.
RETURNED = {
    "bilinred": ["bilinred._analysis.residues.PoleResidueForm"],
    "bilinred.plots": ["bilinred._charts.chart.Chart"],
}
LISTS = ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns", "See Also")
INTRODUCTION = """# API reference

Every public name, from its docstring. The [tutorial](tutorial.md) introduces the main ones.
This page is written by `python -m tests.api`; edit the docstrings, not the page."""


def public_names(module_name):
    """Return a module's public functions and classes, by the name that the page gives them."""
    module, prefix = importlib.import_module(module_name), f"{module_name}.".partition(".")[2]
    found = {prefix + name: getattr(module, name) for name in module.__all__}
    for path in RETURNED.get(module_name, []):
        home, _, name = path.rpartition(".")
        found[name] = getattr(importlib.import_module(home), name)
    names = sorted((name for name in found if callable(found[name])), key=str.lower)
    return {name: found[name] for name in names}


def members(item):
    """Return the public methods and the properties that a class itself defines."""
    own = vars(item) if inspect.isclass(item) else {}
    public = {name: getattr(item, name, None) for name in own if not name.startswith("_")}
    return (
        {name: one for name, one in public.items() if inspect.isroutine(one) and callable(one)},
        {name: one for name, one in public.items() if isinstance(one, property | cached_property)},
    )


def sections(item):
    """Split a numpydoc docstring at its headings. The text before them has the empty name."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(item.__doc__ or ""), flags=re.M)
    return {
        name: text.strip("\n") for name, text in zip(["", *parts[1::2]], parts[::2], strict=True)
    }


def entries(text):
    """Return the first line and the description of each entry in a section like Parameters."""
    found = re.findall(r"^(\S.*)((?:\n+ .*)*)", text, re.M)
    return [(head, " ".join(description.split())) for head, description in found]


def parameters(item):
    """Return the parameters without their annotations, or None for a class that users only get."""
    if inspect.isclass(item) and "Parameters" not in sections(item):
        return None
    found = inspect.signature(item).parameters.values()
    return [one.replace(annotation=one.empty) for one in found if one.name != "self"]


def prose(text):
    """Turn reStructuredText into Markdown, and escape what Markdown would take for markup."""
    text = re.sub(r"\[(\w+)\]_", r"[\1]", text.replace("``", "`"))
    text = re.sub(r" ?::$", ":", text, flags=re.M)
    return re.sub(r"(`[^`]*`|^    .*)|([*<])", lambda m: m[1] or "\\" + m[2], text, flags=re.M)


def docstring(item):
    for name, text in sections(item).items():
        if name in LISTS:
            lines = []
            for head, description in entries(text):
                names, _, kind = head.partition(" : ")
                label = f"`{names}`" + (f" : {prose(kind)}" if kind else "")
                lines.append(f"- {label}. {prose(description)}" if description else f"- {label}")
            yield f"**{name}**\n\n" + "\n".join(lines)
        elif name == "References":
            sources = (f"{head.removeprefix('.. ')} {rest}".strip() for head, rest in entries(text))
            yield "**References**\n\n" + "\n".join(f"- {prose(source)}" for source in sources)
        elif name == "Examples":
            yield f"```pycon\n{text}\n```"
        else:
            yield f"**{name}**\n\n{prose(text)}" if name else prose(text)


def described(name, item, heading):
    yield f"{heading} {name}"
    if (listed := parameters(item)) is not None:
        call = textwrap.fill(f"{name}{inspect.Signature(listed)}", 96, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield from docstring(item)
    methods, properties = members(item)
    if properties:
        texts = {key: " ".join(sections(one)[""].split()) for key, one in properties.items()}
        yield "**Properties**\n\n" + "\n".join(f"- `{k}`. {prose(t)}" for k, t in texts.items())
    for key, method in methods.items():
        yield from described(f"{name}.{key}", method, "####")


def page():
    blocks = [INTRODUCTION]
    for module in MODULES:
        links = (f"[{name}](#{name.lower().replace('.', '')})" for name in public_names(module))
        blocks.append(f"**{module}:**\n" + textwrap.fill(", ".join(links), 100))
    for module in MODULES:
        blocks += [f"## {module}", *docstring(importlib.import_module(module))]
        for name, item in public_names(module).items():
            blocks += described(name, item, "###")
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
