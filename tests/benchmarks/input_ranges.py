"""`suggest` for inputs within ranges: how true its error is, its order and its cost."""

import sys
import time
import warnings

import numpy as np

import bilinred as br
from bilinred._analysis.stability import offending_pole
from bilinred._simulation.trials import trials_of
from bilinred._tuning.search import cheapest_reaching, search_for
from bilinred._tuning.suggest import run_rounds
from tests import plants

PROBLEMS = {
    "Burgers": lambda: (br.models.burgers(12), [(0, 1)], 4.0),
    "Heat": lambda: (br.models.heat(10), [(-0.5, 0.5)] * 4, 1.0),
    "Fokker-Planck": lambda: (br.models.fokker_planck(120), [(-2, 2)], 4.0),
    "RC ladder": lambda: (br.models.rc_ladder(10), [(0, 1)], 2.0),
    "Convection": lambda: (br.models.convection_diffusion(10), [(0, 1), (0, 1), (-1, 1)], 1.0),
    "Double well": lambda: (br.models.double_well(12), [(-0.1, 0.1)], 100.0),
    "Thermal block": lambda: (br.models.thermal_block(10), [(1, 1e3)] * 3 + [(0, 1)], 200.0),
    "Plate": plants.plate,
    "Insulated plate": lambda: plants.plate(loss=0),
    "Free chain": plants.free_chain,
    "Exchanger": plants.exchanger,
    "Sampled rod": plants.sampled_rod,
    "Motor": plants.motor,
    "Growing rod": plants.growing_rod,
    "Ringing": plants.ringing,
    "Random": plants.random_plant,
}
TARGET, FRESH = 0.01, 20


def fresh_shape(kind, horizon, rng):
    """Return a text from -1 to 1: a sine, a chirp, a ramp, or switching at random times."""
    rate = np.exp(rng.uniform(np.log(2), np.log(150))) / horizon
    switches = "".join(f"(t - {at:.6g})" for at in rng.uniform(0, horizon, rng.integers(1, 9)))
    return [
        f"sin({rate:.6g} t + {rng.uniform(0, 6):.3g})",
        f"cos({rate / horizon / 2:.6g} t^2)",
        f"({rng.choice([-1, 1])}) (2t/{horizon} - 1)",
        f"sign({switches})",
        f"square({rate:.6g} t + {rng.uniform(0, 6):.3g})",
    ][kind % 5]


def fresh_errors(system, reduced, use):
    rng, t = np.random.default_rng(1), np.linspace(0, use.horizon, 1001)
    sizes = trials_of(system, use.ranges, use.horizon).responses.sizes
    for kind in range(FRESH):
        inputs = [
            f"{(low + high) / 2} + {(high - low) / 2} {fresh_shape(kind, use.horizon, rng)}"
            for low, high in use.ranges
        ]
        gap = br.simulate(system, inputs, t) - br.simulate(reduced, inputs, t)
        yield np.nanmax(abs(gap).max(axis=0) / sizes)


def order_of(cell):
    return cell.setting.order if cell else "none"


def rivals(system, use, last):
    """Return the least orders up to `last` of POD alone, and of the unweighted search."""
    cells = br.sweep(system, [br.Setting("pod", r) for r in range(1, min(system.n, 30) + 1)], use)
    pod = next((cell for cell in cells if cell.error <= TARGET), None)
    if offending_pole(system) is not None:
        return order_of(pod), "refused"
    errors = {}
    run_rounds(
        system, use.measure(system), search_for(system, use).up_to(last, TARGET, errors), errors
    )
    plain = cheapest_reaching(errors, TARGET)
    return order_of(pod), plain.order if plain else f"> {last}"


def row(name):
    system, ranges, horizon = PROBLEMS[name]()
    use, cells = br.InputRangeYardstick(ranges, horizon), []
    use.measure(system)
    began = time.perf_counter()
    cell = br.suggest(system, TARGET, use, on_cell=cells.append).cell
    seconds = time.perf_counter() - began
    each = np.mean([one.result.seconds for one in cells if one.result and one.result.history])
    other, *problem = plants.in_other_units(system, ranges, horizon, [1e3, 1e-2], [1e-4, 7], 60)
    moved = br.suggest(other, TARGET, br.InputRangeYardstick(*problem)).cell
    best = cell or min(cells, key=lambda one: one.error)
    ratio = max(fresh_errors(system, best.result.reduced, use)) / best.error
    pod, plain = rivals(system, use, best.setting.order)
    orders = f"{order_of(cell)} | {order_of(moved)} | {pod} | {plain}"
    return f"| {name} | {orders} | {ratio:.2f} | {seconds / each:.0f} | {best.setting} |"


def main(names=PROBLEMS):
    warnings.simplefilter("ignore")
    print("| Model | r | In other units | POD | Unweighted | Fresh / stated | Reductions | Run |")
    for name in names:
        print(row(name), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or PROBLEMS)
