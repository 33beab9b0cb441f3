"""Time stepping. Each lane keeps its own clock and step, so no lane's result depends on its neighbours."""

from typing import NamedTuple

from twin.models.richards._curves import point_at_head, saturated_point
from twin.models.richards._lanes import Lanes, Mask, any_of, double, inlined, mask, maximum, minimum, single, where
from twin.models.richards._newton import (
    correct,
    eliminate,
    evaluate_curves,
    evaluate_fluxes,
    share_to_first_bound,
    surface_limits,
    take_up,
)
from twin.models.richards._work import Settings, Work

_LONGEST_STEP_H = 1.0
_SHORTEST_STEP_H = 1e-12
_MOST_ITERATIONS_A_NODE_HOUR = 200


class Weather(NamedTuple):
    """Rates in mm/h. Times are in float64, so that the shortest step still moves the clock."""

    rain_less_evaporation: Lanes
    irrigation: Lanes
    wetting_start_h: Lanes
    wetting_end_h: Lanes
    transpiration: Lanes


class Tally(NamedTuple):
    finished: Mask
    pond_mm: Lanes
    runoff_mm: Lanes
    unmet_evaporation_mm: Lanes


@inlined
def _next_change_h(weather: Weather, time_h: Lanes, duration_h: float) -> Lanes:
    after_start_h = where(time_h < weather.wetting_end_h, weather.wetting_end_h, duration_h)
    return where(time_h < weather.wetting_start_h, weather.wetting_start_h, after_start_h)


@inlined
def _settle(work: Work, settings: Settings, infiltration: Lanes, moved_h: Lanes, accepted: Mask, undone: Mask) -> None:
    """Moves the water of the accepted lanes by their linear fluxes, and takes the undone lanes back."""
    inflow_mm = where(accepted, infiltration * moved_h, 0.0)
    for node in range(settings.nodes):
        below = work.flux[node + 1]
        rate = below.rate + below.by_upper * work.correction[node] - below.by_lower * work.correction[node + 1]
        outflow_mm = where(accepted, rate * moved_h, 0.0)
        taken_mm = where(accepted, work.uptake[node] * moved_h, 0.0)
        pores_mm = work.soil[node].pores_mm
        saturation = work.saturation[node] + (inflow_mm - outflow_mm - taken_mm) / pores_mm
        work.saturation[node] = minimum(saturation, 1.0)
        outflow_mm += maximum(saturation - 1.0, 0.0) * pores_mm  # the slack that Newton was allowed
        work.passed_mm[node + 1] += double(outflow_mm)
        work.taken_mm[node] += taken_mm
        work.start_wetness[node] = where(accepted, work.wetness[node], work.start_wetness[node])
        work.wetness[node] = where(undone, work.start_wetness[node], work.wetness[node])
        inflow_mm = outflow_mm


@inlined
def integrate(
    work: Work, settings: Settings, weather: Weather, pond_mm: Lanes, max_pond_mm: Lanes, sound: Mask
) -> Tally:
    """Takes the `sound` lanes to the end of the call, or as far as a bounded effort brings them."""
    top = bottom = saturated_point(work.soil[0], pond_mm, settings.brooks_corey)
    for end in range(2):
        if settings.bottom_held if end else settings.top_held:
            head_mm = settings.bottom_head_mm if end else settings.top_head_mm
            held = point_at_head(work.soil[end * (settings.nodes - 1)], head_mm, settings.brooks_corey, settings.band)
            top, bottom = (top, held) if end else (held, bottom)

    time_h = runoff_mm = unmet_mm = double(0.0)
    iterations = single(0.0)
    wanted_h = single(_LONGEST_STEP_H)
    running, careful = sound, mask(False)
    for _ in range(int(_MOST_ITERATIONS_A_NODE_HOUR * settings.nodes * (1.0 + settings.duration_h))):
        until_h = _next_change_h(weather, time_h, settings.duration_h)
        arrives = single(until_h - time_h) < 1.2 * wanted_h
        step_h = where(running, where(arrives, single(until_h - time_h), wanted_h), 1.0)
        wetting = (time_h >= weather.wetting_start_h) & (time_h < weather.wetting_end_h)
        offered = weather.rain_less_evaporation + where(wetting, weather.irrigation, 0.0) + pond_mm / step_h

        full = evaluate_curves(work, settings)
        if any_of((iterations < 1.0) & (weather.transpiration > 0.0)):
            take_up(work, settings, weather.transpiration, step_h, iterations < 1.0)
        surface = surface_limits(work, settings, top, offered, pond_mm, full)
        evaluate_fluxes(work, settings, surface, bottom)
        eliminate(work, settings, step_h)
        share = where(careful, share_to_first_bound(work, settings), 1.0) if any_of(careful) else single(1.0)
        share = minimum(share, where(iterations >= 4.0, 0.6, 1.0))
        outcome = correct(work, settings, surface, step_h, full, share)

        too_long = outcome.change > 2.0
        accepted = running & outcome.converged & ~too_long
        # Saturation can spread by only one node an iteration, so patience grows as the step shrinks.
        stuck = iterations >= where(
            careful, 20.0 + 4.0 * settings.nodes, where(step_h > 0.01, 10.0, 12.0 + settings.nodes)
        )
        undone = ~accepted & (too_long | stuck | ~running)
        if any_of(accepted | undone):
            _settle(work, settings, outcome.infiltration, step_h, accepted, undone)

        left_mm = (offered - outcome.infiltration) * step_h
        standing_mm = single(0.0) if settings.top_held else maximum(left_mm, 0.0)
        pond_mm = where(accepted, minimum(standing_mm, max_pond_mm), pond_mm)
        runoff_mm += double(where(accepted, (left_mm if settings.top_held else standing_mm) - pond_mm, 0.0))
        unmet_mm += double(where(accepted & (not settings.top_held), standing_mm - left_mm, 0.0))
        time_h = where(accepted, where(arrives, until_h, time_h + double(step_h)), time_h)

        fitting_h = step_h / maximum(outcome.change, 1e-6)
        longer_h = minimum(minimum(fitting_h, where(iterations > 5.0, 1.0, 3.0) * wanted_h), _LONGEST_STEP_H)
        shorter_h = where(too_long, 0.7 * fitting_h, 0.25 * step_h)
        wanted_h = where(accepted, longer_h, where(undone, shorter_h, wanted_h))
        careful = running & ~accepted & ((careful & ~stuck) | (~careful & stuck & (step_h <= 0.01)))
        iterations = where(accepted | undone, 0.0, iterations + 1.0)
        running &= (time_h < settings.duration_h) & (wanted_h > _SHORTEST_STEP_H)
        if not any_of(running):
            break
    return Tally(sound & (time_h >= settings.duration_h), pond_mm, runoff_mm, unmet_mm)
