"""Puts the report together: the verdict first, then the economics, then the evidence."""

import inspect
import itertools
import warnings
from collections.abc import Callable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from seqspace.base.console import progress_bar
from seqspace.base.notices import Notice, notify
from seqspace.base.version import __version__
from seqspace.checks.check import check
from seqspace.config.files import render_config
from seqspace.report import tables
from seqspace.report.evidence import PATH_PERIODS, Evidence
from seqspace.report.figures import Figures
from seqspace.report.markup import Html, folded, image, tag
from seqspace.study.impulses import Impulse
from seqspace.study.output import output_file
from seqspace.study.profiles import profiles_of
from seqspace.training.trained import Trained

# Drawing a figure takes about as long as simulating this many periods.
_TICKS_PER_FIGURE = 60
_STATES_OF_UNCHECKED_RUN = 128


def write_report(solution: Trained, out: str | Path) -> Path:
    with output_file(out, solution.path) as file:
        accuracy = solution._accuracy
        if accuracy is None:
            accuracy = check(solution, states=_STATES_OF_UNCHECKED_RUN, show=True)[0]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Notice)
            evidence, images = _draw(solution)
            moments = _moments(evidence)
        notes = {str(w.message): None for w in caught if w.category is Notice}
        file.write(_page(evidence, images, moments, accuracy, [*notes]))
    for note in notes:
        notify(note)
    return Path(out).expanduser()


def _draw(solution: Trained) -> tuple[Evidence, dict[str, Html]]:
    done, name = 0, ""
    update: Callable[..., None]

    def tick(count: int = 1) -> None:
        nonlocal done
        done += count
        update(done, name)

    figures, images = Figures(solution, tick), {}
    total = figures.evidence.ticks + _TICKS_PER_FIGURE * len(figures)
    with progress_bar("report", total) as update:
        for name in figures:
            images[name] = image(figures[name], name.replace("_", " "))
            tick(_TICKS_PER_FIGURE)
    return figures.evidence, images


def _page(
    evidence: Evidence,
    images: Mapping[str, Html],
    moments: list[Html],
    accuracy: Mapping[str, Any],
    notes: list[str],
) -> str:
    economy = evidence.model.economy
    timing = "Stocks are dated at the start of the period."
    if hasattr(economy, "model_file"):
        timing = "Variables are dated as in the file: a stock is the one chosen in the period."
    sections = {
        "Calibration": _calibration(evidence.solution),
        "Policies": _captioned(images, "policies", _about_policies(evidence)),
        "Distributions": [
            *_captioned(images, "distributions", "The cross-section in the same typical state."),
            *_captioned(
                images, "aggregates",
                "Aggregates over time. The dashed line is the deterministic steady state.",
            ),
        ],
        "Sample path": _captioned(
            images, "path",
            f"{PATH_PERIODS} periods from the steady state (dashed), with seed 0. {timing}",
        ),
        "Moments": moments,
        "Impulse responses": _responses(evidence, images),
        "Accuracy": _accuracy(evidence, images, accuracy),
        "Training": _captioned(
            images, "training",
            "Errors on the states of training, with its coarser quadrature.",
        ),
    }  # fmt: skip
    anchors = {title: title.lower().replace(" ", "-") for title, body in sections.items() if body}
    outcome = "warning" if notes and accuracy["verdict"] == "passed" else accuracy["verdict"]
    run = f"{accuracy['steps']:,} training steps in {accuracy['train_seconds']:.0f} s"
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{economy.name}: seqspace report"),
        tag("style", Html(style)),
    )
    body = tag(
        "body",
        tag(
            "header",
            tag("h1", economy.name),
            tag("p", inspect.cleandoc(type(economy).__doc__ or "").partition("\n\n")[0]),
            tag("small", f"{evidence.solution.path.resolve().name} · {run}"),
        ),
        tables.verdict(outcome, [*accuracy["warnings"], *notes]),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
        *(tag("section", tag("h2", t), *sections[t], id=anchor) for t, anchor in anchors.items()),
        tag("footer", f"Written by seqspace {__version__}."),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _captioned(images: Mapping[str, Html], name: str, caption: str) -> list[Html]:
    return [tag("p", caption), images[name]] if name in images else []


def _calibration(solution: Trained) -> list[Html]:
    economy, kind = solution.economy, type(solution.economy)
    computed = getattr(economy, "parameter_values", {})
    parts = [tables.parameters(economy.calibration, kind.calibration, computed)]
    if economy.options.to_dict():
        parts.append(
            folded("Numerical options", tables.parameters(economy.options, kind.options, {}))
        )
    return [*parts, folded("The full config", tag("pre", render_config(solution.config)))]


def _accuracy(
    evidence: Evidence, images: Mapping[str, Html], accuracy: Mapping[str, Any]
) -> list[Html]:
    economy = evidence.model.economy
    caption = (
        f"Absolute residuals on {accuracy['states']:,} fresh ergodic states, with finer quadrature "
        "than in training, weighted by the distribution where there is one. Those above the "
        "economy's tolerance are red."
    )
    if economy.published and economy.calibration != type(economy).calibration:
        caption += " The published errors are for the default calibration, and not for this one."
    by_cell = _captioned(
        images, "errors",
        f"Across {len(evidence.sample.states):,} ergodic states, unweighted, so that cells which "
        "hold no mass are shown too.",
    )  # fmt: skip
    return [
        *tables.path_errors(accuracy),
        tag("p", caption),
        tables.accuracy(economy, accuracy),
        tables.checks(accuracy),
        *([tag("h3", "Errors by age or grid point"), *by_cell] if by_cell else []),
    ]


def _about_policies(evidence: Evidence) -> str:
    now = evidence.sample.states.values
    ranks = {len(p.axes) for p in profiles_of(evidence.model, now, distribution=False).values()}
    sentences = {
        "Lines over a grid are a typical state: of those sampled, the one whose aggregates "
        "are nearest their means.": max(ranks) > 0,
        "Bands span the 10th to 90th percentile across ergodic states.": 1 in ranks,
        "A variable over an entry of the state has the rest of the state at its ergodic mean, "
        "across 99% of that entry's values.": evidence.slices,
        "Grids are shown up to where 99.9% of the mass lies.": evidence.model.economy.histograms(),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _moments(evidence: Evidence) -> list[Html]:
    panel = evidence.panel
    caption = (
        f"In levels and unfiltered, from {panel.paths:,} paths of {panel.periods:,} periods, after "
        f"a burn-in of {panel.burn_in:,}. Standard errors are in brackets."
    )
    linear, shares = evidence.linear_moments(), evidence.variance_shares()
    if linear is not None:
        caption += " The linear solution's moments are on the same shocks."
    found = tables.moments(
        evidence.model.economy, evidence.variables, evidence.sample.moments,
        evidence.standard_errors(), linear,
    )  # fmt: skip
    if shares is not None and (names := evidence.variables.aggregates):
        found += [tag("h3", "Each shock's share in the variance"), tables.shares(shares.loc[names])]
    return [tag("p", caption), *found]


def _responses(evidence: Evidence, images: Mapping[str, Html]) -> list[Html]:
    caption = (
        "The line is the mean gap between paths with and without the shock, which share their "
        "later draws, in percent of the unshocked path or in points (100 times the change in "
        "level) for rates and for variables that come near zero or change sign. The band "
        f"spans the 10th to 90th percentile across {evidence.starts:,} ergodic starting states, "
        f"each with {evidence.draws} futures. Dotted lines lie two standard errors from the "
        "mean; to narrow them, run seqspace irf with more --states."
    )
    if evidence.linear:
        caption += " The dashed line is the linear solution's response."
    if len(evidence.variables.aggregates) < len(evidence.variables.spans):
        caption += (
            " Maps show the mean response by age or group, such as fifths by wealth from the "
            "poorest; where one holds next to nothing or changes sign, it is in percent of their "
            "average."
        )
    titled = (
        (tag("h3", _title(evidence, impulse)), images[name])
        for name, impulse in evidence.impulses.items()
    )
    return [tag("p", caption), *itertools.chain.from_iterable(titled)]


def _title(evidence: Evidence, impulse: Impulse) -> str:
    gaussian = evidence.model.process.gaussian.get(impulse.shock)
    if gaussian is None:
        return f"{impulse.shock}: forced into state {impulse.size:g}"
    regime = (
        ", with {} in state {} on both paths".format(*gaussian.only_in) if gaussian.only_in else ""
    )
    return f"{impulse.shock}: one standard deviation up{regime}"
