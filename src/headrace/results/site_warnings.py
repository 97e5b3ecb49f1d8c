"""What a reader should know about given sites on a map."""

from collections.abc import Iterable, Sequence

import pandas as pd

from headrace.arrays import Bools
from headrace.notes import Note, Notes, listed
from headrace.stages.sites.placing import Placed

# Notes on the whole DEM, and the caveats of the sites that they matter to.
_OF_THE_DEM = {
    "bed_moved": {"bed_repaired"},
    "deep_fills": {"bed_repaired", "closed_basin"},
    "dams_barred": {"dem_step"},
    "steps_spread": {"dem_step"},
    "network_edge_cut": {"edge_cut"},
}


def about_the_sites(notes: Iterable[Note], plants: pd.DataFrame) -> Notes:
    """Without those on faults of the DEM that no site is flagged for."""
    flags = set(" ".join(plants["caveats"]).split())
    return Notes(n for n in notes if n.code not in _OF_THE_DEM or flags & _OF_THE_DEM[n.code])


def placing_notes(placed: Sequence[Placed]) -> list[Note]:
    notes = Notes()
    if moves := [(m, site.row.name) for site in placed for m in site.ends.moved_m if m > 0.5]:
        most_m, name = max(moves)
        text = f"The ends were moved onto the rivers, by at most {most_m:,.0f} m ({name})."
        notes.add("points_snapped", text, "sites")
    unlike: dict[str, list[str]] = {}
    for site in placed:
        for column, remark in site.unlike_the_map.items():
            unlike.setdefault(column, []).append(f"{site.row.name} ({remark})")
    for column, sites in unlike.items():
        notes.add(
            "site_unlike_map",
            f"The given {column} was used, but is far from what the map shows at {listed(sites)}. "
            "Check its unit, and that the ends are on the right river.",
            column,
        )
    if barred := [f"{s.row.name} ({', '.join(s.barred_by)})" for s in placed if s.barred_by]:
        notes.add(
            "site_barred",
            f"The study allows no plant at {listed(barred)}. Such a site is priced as if it were "
            "free. Among several sites, it is kept out of the totals.",
        )
    return notes


def scaling_notes(scale: float, given: pd.DataFrame) -> list[Note]:
    names = list(given["name"][given["mean_flow_m3s"].notna()])
    text = f"The given mean flow of {listed(names)} was multiplied by flow.scale, {scale:g}."
    return [Note("site_flow_scaled", text)] if names and scale != 1 else []


def rivalry_notes(plants: pd.DataFrame, is_mapped: Bools) -> list[Note]:
    notes = Notes()
    if rivals := list(plants["name"][plants["conflicts_with"] != ""]):
        left_out = list(plants["name"][~plants["in_best_set"]])
        notes.add(
            "sites_conflict",
            f"Some sites would use the same water: {listed(rivals)}. So that no water counts "
            "twice, the totals are those of the best set. It has no site that loses money or is "
            f"barred, and leaves out {listed(left_out)}.",
        )
    unplaced = plants["name"][~is_mapped & plants["power_kw"].notna()]
    if len(unplaced) and len(plants) > 1:
        which = f"{listed(list(unplaced))}" if is_mapped.any() else "the sites"
        notes.add(
            "sites_not_compared",
            f"Without a place on a DEM, {which} could not be compared with the others. Where two "
            "would use the same water, the totals count it twice.",
        )
    return notes
