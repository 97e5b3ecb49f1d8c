"""A study from open data."""

from collections.abc import Callable, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from headrace.errors import StudyError
from headrace.io.environment import isolated
from headrace.progress import Progress, quiet

if TYPE_CHECKING:
    from headrace.workflows.fetch.run import Fetched

_Path: TypeAlias = str | PathLike[str]


@isolated()
def fetch(
    out: _Path,
    *,
    bbox: Sequence[float] | None = None,
    outlet: Sequence[float] | None = None,
    mirror: str | None = None,
    cache: _Path | None = None,
    sources: _Path | None = None,
    timeout_s: float = 30,
    progress: Progress = quiet,
) -> Path:
    """Download open data for a box or a catchment, and write a study that is ready to run.

    Only the elevation model and the climate are essential. Whatever else cannot be fetched is
    named in the study's `note` and `warnings`, which every run repeats.

    Parameters
    ----------
    out : str or path
        The folder for `study.toml` and its inputs. If one of these files is there already and
        was edited, a copy of it is kept, such as `study.old1.toml`.
    bbox : sequence of float, optional
        West, south, east and north, in degrees of WGS 84. It may have up to 10,000 km².
    outlet : sequence of float, optional
        Longitude and latitude of a point on a river, whose whole catchment is fetched. Give
        either this or `bbox`.
    mirror : str, optional
        The address of a mirror. `https://HOST/PATH` is then asked for as `mirror/HOST/PATH`, and
        no other address is contacted.
    cache : str or path, optional
        The folder in which downloads are kept. By default it is that of the environment variable
        `HEADRACE_CACHE`, or else the system's cache folder for this user.
    sources : str or path, optional
        A TOML file with other addresses or scales than the built-in ones.
    timeout_s : float, optional
        How long to wait for a silent server, in seconds. OpenStreetMap gets three times this.
    progress : callable, optional
        Called with the name of a step and the share of it that is done, from 0 to 1.

    Returns
    -------
    Path
        The study file.

    Raises
    ------
    StudyError
        The place, the mirror or the file of sources is not valid.
    LimitError
        The area is too large.
    InputError
        The elevation model or the climate cannot be fetched, or no river is at the outlet.
    OutputError
        The study or the cache cannot be written.

    Examples
    --------
    >>> import headrace
    >>> study = headrace.fetch("davos", outlet=(9.776, 46.736))  # doctest: +SKIP
    >>> results = headrace.run(study, {"finance.price_per_kwh": 0.12})  # doctest: +SKIP
    """
    return fetch_and_tell(out, bbox, outlet, mirror, cache, sources, timeout_s, progress).study


def fetch_and_tell(
    out: _Path,
    bbox: Sequence[float] | None,
    outlet: Sequence[float] | None,
    mirror: str | None,
    cache: _Path | None,
    sources: _Path | None,
    timeout_s: float,
    progress: Progress,
    say: Callable[[str], None] = lambda _: None,
) -> "Fetched":
    """`say` is told of sizes and of long waits."""
    from headrace.io.remote.cache import DownloadCache, default_folder
    from headrace.io.remote.catalogue import read_catalogue
    from headrace.io.remote.client import Client
    from headrace.workflows.fetch.area import checked_box, checked_point
    from headrace.workflows.fetch.run import fetch_study

    if bbox is not None and outlet is None:
        place: tuple[float, ...] = checked_box(bbox)
    elif outlet is not None and bbox is None:
        place = checked_point(outlet)
    else:
        raise StudyError("Give either a box (bbox) or an outlet.")
    catalogue = read_catalogue(Path(sources) if sources else None)
    kept = DownloadCache(Path(cache) if cache else default_folder())
    with closing(Client(kept, mirror, timeout_s, say)) as client:
        fetched = fetch_study(place, Path(out), client, catalogue, progress)
    say(f"{client.received_bytes / 1e6:,.1f} MB were downloaded. The cache is {kept.folder}")
    return fetched
