"""Progress bars, and the summary at the end of a run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from numba.core.event import Listener, install_listener
from rich import box
from rich.console import Console, Group
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.table import Table

from headrace.progress import Progress, quiet
from headrace.report.rounding import rounded
from headrace.report.wording import doubt_sentence, headline, potential_rows, uncertainty_sentence
from headrace.results.appraisal import AppraisalResults
from headrace.results.flags import FLAGS
from headrace.results.run import Results

_BEST_PLANTS = 10
_BEST_AREAS = 15


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage; if standard error is a terminal."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    bars = Bars(*columns, console=console, transient=True)

    def report(stage: str, share: float) -> None:
        if bars.tasks and bars.tasks[-1].description == stage:
            bars.update(bars.tasks[-1].id, total=1, completed=share)
            return
        if bars.tasks:
            bars.update(bars.tasks[-1].id, total=1, completed=1)
        bars.add_task(stage, total=None)

    with install_listener("numba:compile", _CompileNotice(console)):
        if console.is_terminal:
            with bars:
                yield report
        else:
            yield quiet


class _CompileNotice(Listener):  # type: ignore[misc]
    def __init__(self, console: Console) -> None:
        self._console: Console | None = console

    def on_start(self, event: object) -> None:
        if self._console:
            self._console.print("Compiling for this machine. That takes a minute or two, once.")
            self._console = None

    def on_end(self, event: object) -> None:
        """The run goes on."""


def new_console() -> Console:
    # Titles and names are the user's text, not markup.
    console = Console(markup=False, highlight=False, emoji=False)
    # Better a wrapped line than a number cut short.
    console.width = max(console.width, 80)
    return console


def show_results(results: Results) -> None:
    console = new_console()
    console.print(results.study.title, style="bold")
    if results.study.note:
        console.print(results.study.note)

    potentials = new_table(["Potential"], ["MWh/year"])
    potentials.add_column("")
    for level in potential_rows(results):
        potentials.add_row(level.name, rounded(level.mwh), level.meaning)
    console.print(potentials)
    _show_areas(console, results)

    console.print(headline(results))
    if len(results.plants):
        console.print(doubt_sentence(results.plants, results.study.finance.currency))
        console.print(_best_plants(results))
    if spread := results.uncertainty:
        console.print(uncertainty_sentence(spread, results.study.finance.currency))
    show_warnings(console, results.warnings)


def show_appraisal(results: AppraisalResults) -> None:
    console = new_console()
    console.print(headline(results))
    console.print(_best_plants(results))
    if len(results.plants) > _BEST_PLANTS:
        console.print(f"These are the best {_BEST_PLANTS}. plants.csv has all sites.")
    show_warnings(console, results.warnings)


def show_warnings(console: Console, warnings: Sequence[str]) -> None:
    if warnings:
        console.print("Warnings", style="bold yellow")
        notes = Table.grid(padding=(0, 1))
        notes.add_column()
        notes.add_column(overflow="fold")
        for warning in warnings:
            notes.add_row("-", warning)
        console.print(notes)


def _show_areas(console: Console, results: Results) -> None:
    if results.areas.empty:
        return
    levels = [f"{name.removesuffix('_mwh').capitalize()}\nMWh/year" for name in results.potential]
    table = new_table(["Area"], [*levels, "Plants", "Power\nkW"])
    table.columns[0].overflow = "fold"
    areas = results.areas.sort_values(["financial_mwh", "theoretical_mwh"], ascending=False)
    for area in areas.head(_BEST_AREAS).to_dict("records"):
        figures = (area[name] for name in (*results.potential, "plants", "power_kw"))
        table.add_row(area["name"], *map(rounded, figures))
    console.print(table)
    if len(areas) > _BEST_AREAS:
        console.print(f"These are the best {_BEST_AREAS}. areas.csv has all {len(areas):,}.")


def _best_plants(results: Results | AppraisalResults) -> Group:
    """Their caveats come below, as 80 columns leave no room for a long one beside the figures."""
    currency = results.study.finance.currency
    numbers = ["Head\nm", "Design\nm3/s", "Power\nkW", f"Cost\n{currency}/kW", f"NPV\n{currency}"]
    table = new_table(["Plant"], [*numbers, "IRR\n%"])
    table.columns[0].overflow = "fold"
    table.add_column("Layout", no_wrap=True)
    flagged: dict[str, list[str]] = {flag: [] for flag in FLAGS}
    for plant in results.plants.head(_BEST_PLANTS).itertuples():
        name = str(getattr(plant, "name", plant.plant_id))
        for flag in plant.caveats.split():
            flagged[flag].append(name)
        table.add_row(
            name,
            rounded(plant.gross_head_m),
            rounded(plant.design_flow_m3s, 2),
            rounded(plant.power_kw),
            rounded(plant.capital_per_kw),
            rounded(plant.npv),
            rounded(100 * plant.irr, 1),
            plant.layout,
        )
    caveats = new_table(["Caveat", "Plants"], [])
    caveats.columns[0].no_wrap, caveats.columns[1].overflow = True, "fold"
    for flag, names in flagged.items():
        if names:
            caveats.add_row(flag, ", ".join(names))
    return Group(table, caveats) if caveats.rows else Group(table)


def new_table(words: list[str], numbers: list[str]) -> Table:
    table = Table(*words, box=box.SIMPLE_HEAD, collapse_padding=True)
    for heading in numbers:
        table.add_column(heading, justify="right", no_wrap=True)
    return table
