"""A validation report as files: each experiment's table and figure, and a page of them all."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dbviz.plots.static.report import report_chart
from dbviz.plots.static.with_matplotlib import PAGE_WIDTH_IN, draw, new_figure, save
from dbviz.text import settings_text
from engine.results.write import spreadsheet_text
from engine.storage.files import replacing
from engine.storage.fingerprint import program_version
from engine.validation.report import sections_of
from engine.validation.report.parts import Section
from engine.validation.study import Findings


def write_report(findings: Findings, folder: Path) -> None:
    """Write a validation report into a folder, with a CSV table for each section."""
    sections, page = sections_of(findings).values(), [_introduction(findings)]
    for section in sections:
        with replacing(folder / f"{section.key}.csv") as partial:
            _write_table(section, partial)
        with replacing(folder / f"{section.key}.png") as partial:
            _write_figure(section, partial)
        page.append(f"## {section.title}\n\n{section.where} of the paper. {section.about}")
        page += [markdown_table(section), f"![{section.title}]({section.key}.png)"]
    with replacing(folder / "README.md") as partial:
        partial.write_text("\n\n".join(page) + "\n", encoding="utf-8")


def _introduction(findings: Findings) -> str:
    set_up, size = findings.set_up, len(next(iter(findings.trials.values())))
    return (
        f"# Validation\n\nMade by dbviz {program_version()}, after Iyer & Gawiser 2017. "
        f"{size} mock galaxies in each of {', '.join(findings.trials)}, with seed {set_up.seed}, "
        f"at z = {set_up.redshift:g}, in {', '.join(band.name for band in set_up.survey.bands)}. "
        f"Fitted with the {settings_text.described(set_up.settings)}. "
        "The histories are not the paper's."
    )


def markdown_table(section: Section) -> str:
    """Return the table of one section of the report as Markdown."""

    def line(cells: Iterable[str]) -> str:
        return (
            "| "
            + " | ".join(cell.replace("|", "\\|").replace("<", "&lt;") for cell in cells)
            + " |"
        )

    rule = "|" + "---|" * len(section.columns)
    return "\n".join([line(section.columns), rule, *map(line, section.written_rows())])


def _write_table(section: Section, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows(
            [spreadsheet_text(cell) if isinstance(cell, str) else f"{cell:.6g}" for cell in row]
            for row in [list(section.columns), *section.rows]
        )


def _write_figure(section: Section, path: Path) -> None:
    count, handles = len(section.plots), dict[str, Any]()
    with new_figure((PAGE_WIDTH_IN, 2.3 if count > 2 else 3.0)) as figure:
        panels = figure.subplots(1, count, squeeze=False)[0]
        for panel, plot in zip(panels, section.plots, strict=True):
            handles |= draw(report_chart(plot), panel)
        figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=7)
    save(figure, path, section.title, "png")
