"""The compiled entry: packs columns and members into lanes, integrates them, and books the water in float64."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from numba import njit, types

from twin.models.column import Floats, Ints
from twin.models.richards._curves import soil_of
from twin.models.richards._lanes import (
    OPTIONS,
    WIDTH,
    Lanes,
    Mask,
    any_of,
    double,
    inlined,
    mask,
    maximum,
    minimum,
    single,
    where,
)
from twin.models.richards._memory import Places, places, read, write
from twin.models.richards._newton import SATURATION_SLACK
from twin.models.richards._stepping import Tally, Weather, integrate
from twin.models.richards._work import Settings, Work, lay_out

ROUNDING = 1e-6  # how far outside its bounds a water content or an amount may be given
LEAST_N, GREATEST_N = 1.01, 20.0
_SLIVER_H = 1e-6
_GREATEST_SPILL_MM = 0.02


class Ground(NamedTuple):
    faces_cm: Floats
    theta_r: Floats
    theta_s: Floats
    alpha_per_cm: Floats
    n: Floats
    ks_mm_h: Floats
    root_share: Floats


class Amounts(NamedTuple):
    """In mm, in lanes of float64."""

    ponded: Lanes
    max_ponded: Lanes
    rain: Lanes
    irrigation: Lanes
    evaporation: Lanes
    transpiration: Lanes


@inlined
def _addressable(faces_cm: Floats, soil_of_column: Ints, soils: int) -> bool:
    good = True
    for node in range(len(faces_cm) - 1):
        good &= faces_cm[node] < faces_cm[node + 1]
    for column in range(len(soil_of_column)):
        good &= (soil_of_column[column] >= 0) & (soil_of_column[column] < soils)
    return good


@inlined
def _locate(block: int, soil_of_column: Ints, nodes: int, members: int, offsets: Ints) -> Any:
    """The places of a block's lanes in arrays by column, by column and member, by node too, and by soil.

    Spare lanes of the last block repeat its last member.
    """
    column, member = divmod(block * WIDTH, members)
    for lane in range(WIDTH):
        offsets[0, lane] = column
        offsets[1, lane] = column * members + member
        offsets[2, lane] = column * nodes * members + member
        offsets[3, lane] = soil_of_column[column] * nodes * members + member
        if member + 1 < members:
            member += 1
        elif column + 1 < len(soil_of_column):
            column, member = column + 1, 0
    return places(offsets[0]), places(offsets[1]), places(offsets[2]), places(offsets[3])


@inlined
def _within(value: Lanes, least: float, greatest: float) -> Mask:
    return (value >= least) & (value <= greatest)


@inlined
def _load(work: Work, settings: Settings, ground: Ground, theta: Floats, by_node: Places, by_soil: Places) -> Mask:
    """Fills the tables, and tells which lanes have possible values."""
    sound = mask(True)
    for node in range(settings.nodes):
        shift = node * theta.shape[2]
        theta_r = read(ground.theta_r, by_soil, shift)
        span = single(read(ground.theta_s, by_soil, shift) - theta_r)
        held = single(read(theta, by_node, shift) - theta_r)
        alpha, ks = single(read(ground.alpha_per_cm, by_soil, shift)), single(read(ground.ks_mm_h, by_soil, shift))
        n, roots = single(read(ground.n, by_soil, shift)), single(read(ground.root_share, by_soil, shift))
        sound &= _within(span, ROUNDING, 1.0) & (held >= -ROUNDING) & (held <= span + ROUNDING)
        sound &= _within(alpha, 1e-6, 1e2) & _within(ks, 1e-9, 1e6) & _within(n, LEAST_N, GREATEST_N)
        sound &= _within(roots, -ROUNDING, 1.0 + ROUNDING)

        thickness_mm = 10.0 * (ground.faces_cm[node + 1] - ground.faces_cm[node])
        work.soil[node] = soil_of(span * thickness_mm, alpha, n - 1.0, ks, settings.brooks_corey)
        work.roots[node] = roots
        saturation = work.saturation[node] = minimum(maximum(held / span, 0.0), 1.0)
        work.wetness[node] = work.start_wetness[node] = where(saturation > 1.0 - SATURATION_SLACK, 1.0, saturation)
        work.uptake[node] = work.taken_mm[node] = single(0.0)
        work.passed_mm[node + 1] = double(0.0)
    return sound


@inlined
def _weather(amounts: Amounts, start_h: Lanes, wetting_h: Lanes, duration_h: float) -> tuple[Weather, Mask]:
    sound = amounts.max_ponded >= 0.0
    for amount_mm in (amounts.ponded, amounts.rain, amounts.irrigation, amounts.evaporation, amounts.transpiration):
        sound &= _within(amount_mm, -ROUNDING, 1e6)
    irrigated = amounts.irrigation > 0.0
    sound &= ~irrigated | ((wetting_h > 0.0) & (start_h >= -ROUNDING) & (start_h + wetting_h <= duration_h + ROUNDING))

    # No sliver of time is left before, in or after the wetting.
    sliver_h = min(_SLIVER_H, 0.25 * duration_h)
    end_h = maximum(start_h + wetting_h, sliver_h)
    end_h = where(irrigated & (end_h < duration_h - sliver_h), end_h, duration_h)
    start_h = where(irrigated, minimum(start_h, end_h - sliver_h), end_h)
    start_h = where(start_h < sliver_h, 0.0, start_h)
    irrigation = where(irrigated, single(amounts.irrigation) / single(end_h - start_h), 0.0)
    net = single(amounts.rain - amounts.evaporation) / duration_h
    return Weather(net, irrigation, start_h, end_h, single(amounts.transpiration) / duration_h), sound


@inlined
def _book_soil(
    work: Work, ground: Ground, theta: Floats, new_theta: Floats, by_node: Places, by_soil: Places, inflow_mm: Lanes
) -> tuple[Lanes, Lanes, Mask]:
    """Applies the water that crossed each face to `theta`. Gives uptake, drainage, and where all was in bounds.

    What single precision left above θs or below θr passes to the next node down, so none is lost.
    """
    uptake_mm, bounded = double(0.0), mask(True)
    for node in range(theta.shape[1]):
        shift = node * theta.shape[2]
        thickness_mm = 10.0 * (ground.faces_cm[node + 1] - ground.faces_cm[node])
        taken_mm, outflow_mm = double(work.taken_mm[node]), work.passed_mm[node + 1]
        found = read(theta, by_node, shift) + (inflow_mm - outflow_mm - taken_mm) * (1.0 / thickness_mm)
        theta_s = read(ground.theta_s, by_soil, shift)
        kept = minimum(maximum(found, read(ground.theta_r, by_soil, shift)), theta_s)
        write(new_theta, by_node, shift, kept)
        spill_mm = (found - kept) * thickness_mm
        bounded &= abs(spill_mm) < _GREATEST_SPILL_MM
        inflow_mm = outflow_mm + spill_mm
        uptake_mm += taken_mm
    return uptake_mm, inflow_mm, bounded


@inlined
def _book_surface(amounts: Amounts, tally: Tally) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Ponded water, runoff, evaporation, and the infiltration that they leave."""
    ponded_mm, runoff_mm = minimum(double(tally.pond_mm), amounts.max_ponded), tally.runoff_mm
    evaporation_mm = maximum(amounts.evaporation - tally.unmet_evaporation_mm, 0.0)
    offered_mm = amounts.ponded + amounts.rain + amounts.irrigation
    return ponded_mm, runoff_mm, evaporation_mm, offered_mm - ponded_mm - runoff_mm - evaporation_mm


@cache
def compiled() -> Any:
    """The kernel, from numba's cache if it is there. It holds no lock, so threads run it side by side."""
    # Numba's cache watches only this file, but its key covers the closure: this makes it watch them all.
    sources = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("_[a-z]*.py"))))
    digest = int(sources.hexdigest()[:15], 16)

    def advance_blocks(
        first_block: int,
        last_block: int,
        options: tuple,
        faces_cm: Floats,
        theta_r: Floats,
        theta_s: Floats,
        alpha_per_cm: Floats,
        n: Floats,
        ks_mm_h: Floats,
        root_share: Floats,
        theta: Floats,
        ponded_mm: Floats,
        rain_mm: Floats,
        irrigation_mm: Floats,
        evaporation_mm: Floats,
        transpiration_mm: Floats,
        max_ponded_mm: Floats,
        wetting_start_h: Floats,
        wetting_h: Floats,
        soil_of_column: Ints,
        new_theta: Floats,
        totals: Floats,
        offsets: Ints,
        scratch: Any,
    ) -> bool:
        """Whether every lane was solved. One that was not has NaN for drainage."""
        if not (digest and _addressable(faces_cm, soil_of_column, len(theta_s))):
            return False
        solved = mask(True)
        settings = Settings(*options)
        ground = Ground(faces_cm, theta_r, theta_s, alpha_per_cm, n, ks_mm_h, root_share)
        work = lay_out(types.int64(scratch.ctypes.data), faces_cm, settings.step_change)
        for block in range(first_block, last_block):
            by_column, by_member, by_node, by_soil = _locate(
                block, soil_of_column, settings.nodes, theta.shape[2], offsets
            )
            amounts = Amounts(
                read(ponded_mm, by_member, 0),
                read(max_ponded_mm, by_column, 0),
                read(rain_mm, by_member, 0),
                read(irrigation_mm, by_member, 0),
                read(evaporation_mm, by_member, 0),
                read(transpiration_mm, by_member, 0),
            )
            start_h, length_h = read(wetting_start_h, by_column, 0), read(wetting_h, by_column, 0)
            weather, sound = _weather(amounts, start_h, length_h, settings.duration_h)
            sound &= _load(work, settings, ground, theta, by_node, by_soil)
            tally = integrate(work, settings, weather, single(amounts.ponded), single(amounts.max_ponded), sound)

            ponded, runoff, evaporation, infiltration = _book_surface(amounts, tally)
            uptake, drainage, bounded = _book_soil(work, ground, theta, new_theta, by_node, by_soil, infiltration)
            transpiration = minimum(uptake, amounts.transpiration)
            solved &= tally.finished & bounded
            drainage = where(tally.finished & bounded, drainage + (uptake - transpiration), float("nan"))
            for row, total in enumerate((ponded, runoff, evaporation, transpiration, drainage)):
                write(totals, by_member, row * ponded_mm.size, total)
        return not any_of(~solved)

    given = [types.Array(types.float64, dimensions, "C", readonly=True) for dimensions in (1, 2, 3)]
    kinds = {int: types.int64, bool: types.boolean, float: types.float64}
    signature = types.boolean(
        types.int64,
        types.int64,
        types.Tuple([kinds[kind] for kind in Settings.__annotations__.values()]),
        given[0],
        *[given[2]] * 7,
        *[given[1]] * 5,
        *[given[0]] * 3,
        types.Array(types.int64, 1, "C", readonly=True),
        types.float64[:, :, ::1],
        types.float64[:, :, ::1],
        types.int64[:, ::1],
        types.uint8[::1],
    )
    return njit(signature, cache=True, nogil=True, **OPTIONS)(advance_blocks)
