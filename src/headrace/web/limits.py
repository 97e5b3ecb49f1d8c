"""What one server takes on, and how it says no. docs/web.md states each limit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    body_bytes: int = 256_000
    body_seconds: float = 30
    polygons: int = 20  # in each list
    polygon_vertices: int = 200
    polygon_crossings: int = 20
    polygon_km2: float = 1000
    radius_m: float = 10_000
    length_ratio: float = 3  # a plant's length, over the study's longest
    site_span_m: float = 10_000  # from a site's intake to its powerhouse
    # For each client address.
    reads_per_minute: int = 6000
    posts_per_minute: int = 300
    saves_per_minute: int = 60
    # For each kind of job.
    running_jobs: int = 2
    waiting_quick_jobs: int = 40
    waiting_long_jobs: int = 20
    long_plans_per_client: int = 3
    submissions: int = 20_000


class Refusal(Exception):
    """An answer other than the one asked for, in words that any visitor may see."""

    def __init__(self, status: int, message: str, retry_s: int | None = None) -> None:
        super().__init__(message)
        self.status, self.message = status, message
        self.headers = {"Retry-After": str(retry_s)} if retry_s else {}
        if status == 401:
            self.headers["WWW-Authenticate"] = "Bearer"
