"""The truths that simulated patients are drawn from, and each patient's own random numbers."""

from typing import Any, NamedTuple

from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.randomness import uniform_each
from trialsim.vectors import WIDTH, load, store

PURPOSES = ("response", "event", "dropout", "visits", "own effect")
RESPONSE, EVENT, DROPOUT, VISITS, OWN_EFFECT = range(len(PURPOSES))


class Course(NamedTuple):
    """What all trials share of how patients respond and leave."""

    months: Array  # [visit]
    fraction: Array  # [visit]: the share of the response that has built up
    tolerability_correlation: float
    has_dropout: bool
    staying: Array  # [arm, visit]: the chance of being there for it
    purposes: Array  # [arm, purpose]


class Population(NamedTuple):
    """The truths of all trials, and one worker's scratch space."""

    keys: Array
    placebo: Array
    effect: Array
    non_tolerability: Array
    outcomes: Any  # the endpoint family's own part of the truths
    columns: Array  # [arm]: its column in the truths
    course: Course
    # Of the trial that is running.
    streams: Array  # [arm, purpose]
    mean: Array  # [arm]
    risk: Array  # [arm]: of not tolerating it
    drawn: Array  # [arm]: patients so far
    stays: Array  # [patient]: for this many visits
    # For the patients being drawn, in whole vectors.
    ranks: Array  # within their arms
    own_streams: Array  # [purpose, patient]: their arms', for all purposes but the last
    own_means: Array
    own_risks: Array
    uniforms: Array
    normals: Array  # [visit, patient]


@kernel
def draw_uniforms(
    population: Population, count: int, purpose: int, stride: int, offset: int
) -> None:
    """A uniform number for each patient, from their arm's stream and their rank in the arm."""
    for start in range(0, count, WIDTH):
        keys = load(population.own_streams, (purpose, start))
        positions = load(population.ranks, start) * stride + offset
        store(population.uniforms, start, uniform_each(keys, positions))
