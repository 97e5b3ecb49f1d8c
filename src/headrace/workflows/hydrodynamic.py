"""Masoero's hydrodynamic curve of one river, without the rest of a run."""

import pandas as pd

from headrace.notes import Note
from headrace.progress import Progress
from headrace.results.potential_network import hydrodynamic_table
from headrace.results.river_layers import flow_table
from headrace.settings import Study
from headrace.stages.cache import Stages, require_files


def hydrodynamic_curve(
    study: Study, outlet: int | None, progress: Progress
) -> tuple[pd.DataFrame, list[Note]]:
    """`outlet` is a node's number in the results of `run`."""
    require_files(study)
    stages = Stages(study, progress)
    return hydrodynamic_table(flow_table(stages["water"]), outlet), stages.notes
