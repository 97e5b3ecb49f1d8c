"""What a study was not told of its rivers, and so could not keep its plants away from."""

from collections.abc import Iterable

from headrace.notes import Note, Notes
from headrace.settings import Study


def missing_layer_notes(study: Study, earlier: Iterable[Note]) -> list[Note]:
    notes = Notes()
    if not (study.siting.existing or study.flow.withdrawals):
        notes.add(
            "no_existing_plants",
            "No existing plants or withdrawals were given (siting.existing, flow.withdrawals), so "
            "every river counts as free. The best sites are often in use already.",
        )
    if not study.exclude:
        notes.add(
            "no_protected_areas",
            "No protected areas were given ([[exclude]]), so plants may lie where no permit would "
            "be granted.",
        )
    # A cost model that assumes a length of road has said so.
    if not study.costs.roads and all(note.code != "no_roads" for note in earlier):
        notes.add(
            "no_roads",
            "No roads were given (costs.roads), so no plant pays for a road. Remote plants look "
            "better than they are.",
        )
    return notes
