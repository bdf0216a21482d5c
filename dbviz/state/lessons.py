"""Guided lessons. Each is two links into the Lab, and the tests hold each to its answer."""

from dataclasses import dataclass
from urllib.parse import parse_qs


@dataclass(frozen=True)
class Lesson:
    title: str
    question: str
    start: str  # a link's query
    change: str  # what the second link does
    changed: str  # what it adds to the first, or puts in the place of its values
    answer: str


_INFRARED = "WFC3_F098M,WFC3_F105W,WFC3_F125W,WFC3_F160W,ISAAC_KS,HAWKI_KS,IRAC_CH1,IRAC_CH2"

LESSONS = {
    "outshine": Lesson(
        "Young stars outshine old",
        "Only 5% of this galaxy's mass is young. If all its old stars vanished, which bands would "
        "notice?",
        "preset=default&lab_episodes=4:0.5:10.3,0.05:0.03:9&lab_av=0.2",
        "Take the old stars away",
        "lab_episodes=0.05:0.03:9",
        "Hardly the blue ones: the young stars give over 95% of the bluest band. Only in the "
        "infrared do the old stars give more than half of the light.",
    ),
    "age-dust": Lesson(
        "Age against dust",
        "Each grey line is the best fit to the same galaxy with other noise. When a fit is too "
        "young, what does it make of the dust?",
        "preset=paper&max_components=1&lab_episodes=1:0.6:9.6&lab_av=0.8&lab_metallicity=0.004&lab_draws=many",
        "Tell the fit the true Av",
        "av=0.8",
        "It adds dust. Age and dust both redden a galaxy, so their errors are anti-correlated. "
        "With Av known, the fits agree far better on t50.",
    ),
    "exponential": Lesson(
        "Why an exponential misleads",
        "This galaxy is old, and its rate is rising again, but the fit may only fall "
        "exponentially. What happens to its age and mass?",
        "preset=paper&families=exponential&max_components=1&lab_episodes=3:1.2:10.2,0.01:0.15:9.5"
        "&lab_av=0.3&lab_metallicity=0.004&lab_draws=many",
        "Use the default fit",
        "preset=default&families=linexp,besselexp,gaussian,lognormal&max_components=2",
        "Both come out far too low. An exponential is highest when it starts, so to match the "
        "young light it must start late, and it misses the old stars.",
    ),
    "second": Lesson(
        "When a second episode shows",
        "An old galaxy has had a recent burst of 1% of its mass. In how many noise draws is that "
        "found? And in a much shallower survey?",
        "preset=paper&lab_episodes=4:0.4:10.3,0.03:0.02:8.3&lab_av=0.1&lab_metallicity=0.004&lab_draws=many",
        "Make the survey 4 mag shallower",
        "lab_depth=-4",
        "In nearly all draws at this depth, and in hardly any at the other. A second episode is "
        "found only when no single one can fit within the errors.",
    ),
    "infrared": Lesson(
        "Losing the infrared",
        "Note the interval on the mass. How much wider will it be with no band redder than 0.9 µm?",
        "preset=default&lab_episodes=2:1.5:10.3&lab_av=0.5&lab_z=1.5&lab_draws=many",
        "Drop the infrared bands",
        f"lab_without={_INFRARED}",
        "More than twice as wide. At z = 1.5 the optical bands see only the ultraviolet of young "
        "stars, and the mass is in the old ones.",
    ),
    "dust": Lesson(
        "Old, or dusty?",
        "Hubble sees a red galaxy. Old stars would make it so, and so would young ones behind "
        "dust. Note t50, Av and the SFR. What would Spitzer and Herschel add?",
        "preset=default&lab_episodes=0.3:1:11&lab_av=2&lab_metallicity=0.02&lab_depth=-1"
        "&lab_without=CTIO_U,VIMOS_U,ISAAC_KS,HAWKI_KS,IRAC_CH1,IRAC_CH2",
        "Add the far infrared",
        "lab_infrared=true",
        "Dust gives back in the far infrared all the energy that it takes, so those bands measure "
        "the hidden light. The fit becomes younger and dustier, and surer of Av and the SFR.",
    ),
    "breaks": Lesson(
        "Which break is it?",
        "The fit is not told the redshift, and sees only optical bands. The light drops towards "
        "the blue. How far away does the fit think the galaxy is?",
        "preset=default&fit_redshift=always&lab_episodes=0.2:0.3:10.5&lab_av=0.8"
        "&lab_metallicity=0.004&lab_z=3.2&lab_depth=-2&lab_without=" + _INFRARED.partition(",")[2],
        "Add the infrared bands",
        "lab_without=,",
        "It cannot tell. The drop could be the Lyman break at z ≈ 3, or the Balmer break of a "
        "dwarf at z ≈ 0.4, so p(z) has two peaks. The distant galaxy has its own Balmer break in "
        "the infrared, and once that is seen, one peak is left.",
    ),
}


def lesson_query(key: str, is_changed: bool) -> dict[str, list[str]]:
    lesson = LESSONS[key]
    usual = {"tab": ["lab"], "lesson": [key], "lab_draws": ["one"]}
    return usual | parse_qs(lesson.start) | parse_qs(lesson.changed if is_changed else "")
