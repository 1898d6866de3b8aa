"""The check that the inputs enter the equations as a bilinear system needs."""

from bilinred._equations.equations import Equations, mistake
from bilinred._equations.grammar import Node


def require_affine_inputs(equations: Equations) -> None:
    """Refuse what a bilinear system cannot hold, by what each expression depends on."""
    holds = {name: {"state"} for name in equations.states}
    holds |= {name: {"input"} for name in equations.inputs}

    def contents(node: Node) -> set[str]:
        if node.kind == "name":
            return holds.get(node.text, set())
        found: set[str] = set()
        for k, operand in enumerate(node.operands):
            own = contents(operand)
            is_factor = node.kind == "product" and node.operators[k] == "*"
            is_affine = node.kind == "sum" or (is_factor and "input" not in found)
            if "input" in own and not is_affine:
                problem = "An input must enter affinely, as in u or x u, and not as u² or sin(u)"
                at = operand.start if node.kind == "product" else node.start
                raise mistake(equations.text, problem, at)
            if node.kind == "product" and own and found and "input" in own | found:
                found.add("state times input")
            found |= own
        return found

    for name, node in equations.definitions.items():
        holds[name] = contents(node)
        if name in equations.outputs and "state times input" in holds[name]:
            problem = "An output cannot hold a state times an input"
            raise mistake(equations.text, problem, node.start)
    for node in equations.about.values():
        if contents(node):
            raise mistake(equations.text, "A value after “about” must be a constant", node.start)
