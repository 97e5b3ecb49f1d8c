"""The stages of a village run, joined."""

from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path

from headrace.errors import StudyError
from headrace.io.text import require_file, split_layer
from headrace.notes import Note, Notes, sentences
from headrace.progress import Progress
from headrace.results.village import VillageResults, brief_file
from headrace.results.village_layers import (
    communities_layer,
    ranked,
    schemes_layer,
    structures_layer,
)
from headrace.results.village_warnings import assumption_notes, outcome_notes
from headrace.settings import Study, input_files
from headrace.stages.cache import Stages
from headrace.stages.villages.built import Built, read_built, validate
from headrace.stages.villages.communities import read_communities
from headrace.stages.villages.region import (
    Region,
    assess_community,
    prepare_region,
    with_small_streams,
)
from headrace.village.assessment import Assessment
from headrace.village.limits import Community
from headrace.workflows.parallel import Runner

_BATCH = 4


def assess_villages(
    study: Study, built: str | PathLike[str] | None, progress: Progress, runner: Runner
) -> VillageResults:
    study = with_small_streams(study)
    if study.village.communities is None:
        raise StudyError("village.communities is required. Give a layer of polygons or points.")
    inputs = files_read(study, built)
    for path in inputs:
        require_file(path)
    stages = Stages(study, progress)
    dem, notes = stages["terrain"].dem, stages.notes
    communities = read_communities(study.village.communities, study.village, dem, notes)
    region = prepare_region(stages)
    existing = None if built is None else read_built(Path(built), region, notes)

    batches = [communities[i : i + _BATCH] for i in range(0, len(communities), _BATCH)]
    prepare, shown = partial(_region_of, study), partial(progress, "Siting and sizing")
    work = _assess if existing is None else _assess_every_site
    done = runner.map([study], work, batches, prepare, shown, ready=region, threaded=True)
    assessments = [assessment for batch in done for assessment in batch]

    progress("Drawing the layers", 0)
    return gather(region, assessments, notes, existing, inputs)


def _region_of(study: Study) -> Region:
    return prepare_region(Stages(study))


def _assess(region: Region, communities: Sequence[Community]) -> list[Assessment]:
    return [assess_community(region, community) for community in communities]


def _assess_every_site(region: Region, communities: Sequence[Community]) -> list[Assessment]:
    """The tests against built schemes draw from all workable sites."""
    return [assess_community(region, community, every=True) for community in communities]


def gather(
    region: Region,
    assessments: Sequence[Assessment],
    notes: Sequence[Note] = (),
    built: Built | None = None,
    inputs: Sequence[Path] = (),
) -> VillageResults:
    """Results from one or more assessments with distinct names, wherever they were made."""
    notes = Notes([*assumption_notes(region), *outcome_notes(region, assessments), *notes])
    in_order = ranked(assessments)
    communities = communities_layer(region, in_order)
    validation = None if built is None else validate(region, assessments, built, notes)
    if validation:
        counts = communities["community"].map(validation.built_in)
        communities.insert(len(communities.columns) - 1, "built_schemes", counts)
    # Numbered as in the input, so that a brief keeps its file name when the ranking changes.
    briefs = {a: brief_file(i, a.community.name) for i, a in enumerate(assessments, 1)}
    return VillageResults(
        study=region.study,
        communities=communities,
        schemes=schemes_layer(region, in_order),
        structures=structures_layer(region, in_order),
        warnings=sentences(notes),
        _notes=notes,
        _region=region,
        _assessments=in_order,
        _briefs=[briefs[assessment] for assessment in in_order],
        _validation=validation,
        _inputs=[*inputs, *(split_layer(file)[0] for file in region.water.natural.files)],
    )


def files_read(study: Study, built: str | PathLike[str] | None = None) -> list[Path]:
    sources = [*input_files(study), *([] if built is None else [Path(built)])]
    return [split_layer(source)[0] for source in sources]
