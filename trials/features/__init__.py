"""The features of generated models. Each is a function that adds pieces to a draft."""

from collections.abc import Callable

from trials.draft import Dice, Draft
from trials.features import course, events, populations, switches, transmission

Add = Callable[[Draft, Dice], None]

# Each row gives at most one feature, with these chances. A feature may build on the rows above
# it, and adds nothing to a draft that lacks what it needs.
FEATURES: list[dict[Add, float]] = [
    {course.sir: 0.6, course.sirs: 0.25, course.sis: 0.15},
    {course.summed_population: 0.4},
    {
        transmission.frequency_dependent: 0.55,
        transmission.mass_action: 0.25,
        transmission.saturating: 0.13,
        transmission.fractional_power: 0.07,
    },
    {course.latency: 0.35, course.latent_stages: 0.12, course.brief_latency: 0.08},
    {course.hospital: 0.25},
    {course.vaccination: 0.2},
    {course.case_counter: 0.35},
    {transmission.behaviour: 0.08},
    {transmission.seasons: 0.25},
    {transmission.importation: 0.06},
    {populations.vectors: 0.13, populations.reservoir: 0.12},
    {populations.second_strain: 0.15},
    {switches.lockdown: 0.12, switches.ramp: 0.1, switches.calendar: 0.08},
    {switches.trigger: 0.15, switches.capacity: 0.08},
    {events.campaign: 0.1, events.arrival: 0.08, events.mass_treatment: 0.06},
    {events.parameter_change: 0.12},
    {populations.births_and_deaths: 0.55},
]
