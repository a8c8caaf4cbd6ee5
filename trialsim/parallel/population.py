"""The truths that simulated patients are drawn from, and each patient's own random numbers."""

from typing import Any, NamedTuple

import numpy as np

from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.randomness import uniform_each
from trialsim.vectors import WIDTH, Vector, load, store, vector_of, where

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
    arms: Array
    ranks: Array  # within their arms
    uniforms: Array
    normals: Array  # [visit, patient]


@kernel
def draw_uniforms(
    population: Population, count: int, purpose: int, stride: int, offset: int
) -> None:
    """A uniform number for each patient, from their arm's stream and their rank in the arm."""
    streams = population.streams
    for start in range(0, count, WIDTH):
        arms, keys = load(population.arms, start), vector_of(streams[0, purpose], np.uint64)
        for arm in range(1, len(streams)):
            keys = where(arms == arm, streams[arm, purpose], keys)
        positions = load(population.ranks, start) * stride + offset
        store(population.uniforms, start, uniform_each(keys, positions))


@kernel
def of_each_arm(by_arm: Array, arms: Vector) -> Vector:
    """by_arm[arms]. With so few arms, this is faster than the processor's own gather."""
    values = vector_of(by_arm[0], np.float64)
    for arm in range(1, len(by_arm)):
        values = where(arms == arm, by_arm[arm], values)
    return values
