"""The Lab's sliders, bands and lessons."""

import math
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import urlencode

from markupsafe import Markup

from dbviz.state.lessons import LESSONS, lesson_query
from dbviz.state.teaching.lab import DRAW_COUNT
from dbviz.state.teaching.slider_ranges import (
    BAND_NAMES,
    OF_A_BURST,
    OF_A_DESIGN,
    TOTAL_MASS,
    SliderRange,
    held_in_range,
)
from dbviz.state.visitor import Visitor
from dbviz.text import wording
from dbviz.views import html
from dbviz.views.html import NOTHING, button, div, tag
from dbviz.views.screen import Screen
from engine.constants import AB_MAG_OF_1_UJY
from engine.validation.lab import MAX_EPISODES, Burst
from engine.validation.survey import DEPTH_SIGMA, GOODS_SOUTH

_SLIDER_STEPS = 1000
_DEPTH_BAND = next(band for band in GOODS_SOUTH if band.column == "WFC3_F160W")
_SHORT_NAMES = {
    "CTIO_U": "U",
    "VIMOS_U": "U′",
    "ISAAC_KS": "Ks′",
    "HAWKI_KS": "Ks",
    "IRAC_CH1": "3.6 µm",
    "IRAC_CH2": "4.5 µm",
}


class LabControls:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        self._screen, self._visitor = screen, visitor
        self._state, self._lab = visitor.state, visitor.lab
        self._chosen, self._shows_answer = 0, False
        for name in (*OF_A_BURST, *OF_A_DESIGN, "total"):
            screen.on(f"lab-{name}", partial(self._slide, name))
        screen.on("lab-drag", self._drag)
        screen.on("lab-episode", self._choose_episode)
        screen.on("lab-band", self._toggle_band)
        screen.on("open-lesson", self._open_lesson)
        screen.on_click("lab-infrared", self._toggle_far_infrared)
        screen.on_click("lab-add", self._add)
        screen.on_click("lab-remove", self._remove)
        screen.on_click("lab-noise", self._lab.new_noise)
        screen.on_click("show-answer", self._toggle_answer)
        self._lab.param.watch(self._update, "design")
        self._state.param.watch(self._update, "view")
        self._update()

    def _with_burst(self, **changes: float) -> Any:
        bursts = list(self._lab.design.bursts)
        bursts[self._chosen] = replace(bursts[self._chosen], **changes)
        return replace(self._lab.design, bursts=tuple(bursts))

    def _slide(self, name: str, sent: Any) -> None:
        match sent:
            case [int(step), bool(is_moving)]:
                slider = (OF_A_BURST | OF_A_DESIGN).get(name, TOTAL_MASS)
                value, design = (
                    slider.value_at(min(max(step, 0), _SLIDER_STEPS) / _SLIDER_STEPS),
                    self._lab.design,
                )
                if name == "total":
                    design = held_in_range(design.with_log_mass(value))
                else:
                    changes: dict[str, Any] = {name: value}
                    design = (
                        self._with_burst(**changes)
                        if name in OF_A_BURST
                        else replace(design, **changes)
                    )
                self._lab.change(design, is_moving)

    def _drag(self, sent: Any) -> None:
        lab_galaxy, bursts = self._lab.lab_galaxy, self._lab.design.bursts
        match sent:
            case [int(index), int() | float() as x, int() | float() as y, bool(is_moving)]:
                if lab_galaxy is None or not 0 <= index < len(bursts) or not math.isfinite(x + y):
                    return
                self._chosen, age_gyr = index, lab_galaxy.history.universe_age_gyr
                peak_gyr, width_gyr = (
                    OF_A_BURST["peak_gyr"].held(min(x, age_gyr)),
                    bursts[index].width_gyr,
                )
                mass_msun = Burst(peak_gyr, width_gyr, 0).mass_peaking_at(max(y, 1e-6), age_gyr)
                log_mass = OF_A_BURST["log_formed_msun"].held(math.log10(mass_msun))
                self._lab.change(
                    self._with_burst(peak_gyr=peak_gyr, log_formed_msun=log_mass), is_moving
                )

    def _choose_episode(self, number: object) -> None:
        self._chosen = next((n for n in range(len(self._lab.design.bursts)) if str(n) == number), 0)
        self._update()

    def _add(self) -> None:
        design = self._lab.design
        if len(design.bursts) < MAX_EPISODES:
            self._chosen, new = (
                len(design.bursts),
                Burst(0.8, 0.15, round(design.log_formed_msun - 1, 2)),
            )
            self._lab.change(held_in_range(replace(design, bursts=(*design.bursts, new))))

    def _remove(self) -> None:
        design = self._lab.design
        if kept := tuple(burst for n, burst in enumerate(design.bursts) if n != self._chosen):
            self._lab.change(replace(design, bursts=kept))

    def _toggle_band(self, name: object) -> None:
        unused = self._lab.design.unused_bands
        toggled = tuple(band for band in BAND_NAMES if (band in unused) != (band == name))
        self._lab.change(replace(self._lab.design, unused_bands=toggled))

    def _toggle_far_infrared(self) -> None:
        design = self._lab.design
        self._lab.change(replace(design, has_far_infrared=not design.has_far_infrared))

    def _open_lesson(self, sent: object) -> None:
        key, _, step = str(sent).partition(" ")
        if key in LESSONS:
            self._shows_answer = self._shows_answer and key == self._state.view.lesson
            self._visitor.follow(lesson_query(key, is_changed=bool(step)))
        else:
            self._state.look("lesson", "none")

    def _toggle_answer(self) -> None:
        self._shows_answer = not self._shows_answer
        self._update()

    def _update(self, *_: object) -> None:
        self._chosen = min(self._chosen, len(self._lab.design.bursts) - 1)
        if self._state.view.tab == "lab":
            self._screen.show("lab-build", self._build())
            self._screen.show("lab-observe", self._observe())
            self._screen.show("lessons", self._lessons())

    def _build(self) -> Markup:
        design = self._lab.design
        burst, count = design.bursts[self._chosen], len(design.bursts)
        numbers = html.segments(
            "lab-episode",
            {str(n): str(n + 1) for n in range(count)},
            [str(self._chosen)],
            "small grow",
        )
        episodes = div(
            "row small",
            tag("b", "Episode"),
            numbers,
            button("lab-add", "+", title="Add an episode", disabled=count == MAX_EPISODES),
            button("lab-remove", "−", title="Remove this episode", disabled=count == 1),
        )
        words = (
            wording.duration(burst.peak_gyr),
            wording.duration(burst.width_gyr),
            f"{burst.log_formed_msun:.2f}",
        )
        own = (
            _slider(name, slider, getattr(burst, name), text)
            for (name, slider), text in zip(OF_A_BURST.items(), words, strict=True)
        )
        texts = {
            "av_mag": f"{design.av_mag:.2f} mag",
            "metallicity": f"{design.metallicity:.2g}",
            "redshift": f"{design.redshift:.2f}",
        }
        whole = (
            _slider(name, OF_A_DESIGN[name], getattr(design, name), text)
            for name, text in texts.items()
        )
        total = _slider(
            "total", TOTAL_MASS, design.log_formed_msun, f"{design.log_formed_msun:.2f}"
        )
        return html.joined(
            [
                html.heading("Build a galaxy"),
                episodes,
                *own,
                tag("b", "Whole galaxy"),
                total,
                *whole,
            ]
        )

    def _observe(self) -> Markup:
        design = self._lab.design
        bands = (
            button(
                "lab-band",
                _SHORT_NAMES.get(name, name.split("_")[1]),
                name,
                title=name,
                aria_pressed=str(name not in design.unused_bands).lower(),
            )
            for name in BAND_NAMES
        )
        far_infrared = button(
            "lab-infrared",
            "Far IR",
            title="Spitzer at 24 µm, and Herschel at 100 and 160 µm",
            aria_pressed=str(design.has_far_infrared).lower(),
        )
        depth_ab = (
            AB_MAG_OF_1_UJY
            - 2.5 * math.log10(DEPTH_SIGMA * _DEPTH_BAND.error_ujy)
            + design.deeper_mag
        )
        about = f"The {DEPTH_SIGMA}σ depth in F160W. The middle is that of CANDELS."
        depth = _slider(
            "deeper_mag", OF_A_DESIGN["deeper_mag"], design.deeper_mag, f"{depth_ab:.1f} AB", about
        )
        draws = html.segments(
            "lab_draws",
            {"one": "One draw", "many": f"{DRAW_COUNT} draws"},
            [self._state.view.lab_draws],
            "grow",
        )
        return html.joined(
            [
                html.heading("Observe it"),
                div("lab-bands small", *bands, far_infrared),
                depth,
                div("row", button("lab-noise", "New noise"), draws),
            ]
        )

    def _lessons(self) -> Markup:
        current = self._state.view.lesson
        links = (
            _link(key, f"{n}. {lesson.title}", False, key == current)
            for n, (key, lesson) in enumerate(LESSONS.items(), 1)
        )
        top = div("row chips", tag("b", "Lessons"), *links)
        if current not in LESSONS:
            return top
        lesson = LESSONS[current]
        answer = tag("span", " ", lesson.answer, cls="answer") if self._shows_answer else NOTHING
        actions = div(
            "row small",
            _link(current, lesson.change, True, False),
            button("show-answer", "Answer", aria_pressed=str(self._shows_answer).lower()),
            button("open-lesson", "✕", "", title="Close the lesson"),
        )
        return top + div("row lesson", tag("p", lesson.question, answer, cls="grow"), actions)


def _link(key: str, words: str, is_changed: bool, is_current: bool) -> Markup:
    query = urlencode(lesson_query(key, is_changed), doseq=True, safe=":,")
    value = f"{key} changed" if is_changed else key
    return tag(
        "a",
        words,
        href=f"?{query}",
        data_act="open-lesson",
        data_value=value,
        aria_current=is_current and "true",
    )


def _slider(name: str, slider: SliderRange, value: float, words: str, about: str = "") -> Markup:
    position = round(_SLIDER_STEPS * slider.share_of(value))
    handle = tag(
        "input",
        type="range",
        min=0,
        max=_SLIDER_STEPS,
        value=position,
        data_slide=f"lab-{name}",
        aria_valuetext=words,
    )
    return tag(
        "label",
        tag("span", slider.label, title=about or None),
        handle,
        tag("output", words),
        cls=f"slider lab-{name}",
    )
