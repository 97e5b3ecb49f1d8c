"""Catches litres for cubic metres, and metres or days for millimetres a year."""

from headrace.errors import InputError
from headrace.hydrology.flow import implied_runoff_mm
from headrace.notes import Notes
from headrace.stages.terrain.maps import IMPOSSIBLE_MM, USUAL_MM


def check_runoff(m3s_per_km2: float, name: str, notes: Notes, unit: str = "") -> None:
    """`unit` is the one that the source should have, if that is fixed."""
    runoff_mm = implied_runoff_mm(m3s_per_km2)
    finding = f"{name} amounts to a runoff of {runoff_mm:,.1f} mm a year"
    if runoff_mm > IMPOSSIBLE_MM:
        remedy = f"Convert it to {unit}" if unit else "Check the units of all that it rests on"
        raise InputError(f"{finding}, more than falls anywhere. {remedy}.")
    if not USUAL_MM[0] <= runoff_mm <= USUAL_MM[1]:
        remedy = (
            f"Check that it is in {unit}" if unit else "Check the units of all that it rests on"
        )
        notes.add("runoff_unusual", f"{finding}, which is unusual. {remedy}.", name)
