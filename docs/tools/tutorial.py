"""Follows docs/tutorial.md and redraws its pictures and report.png: python docs/tools/tutorial.py

The pictures of the report need Chromium (Debian: chromium).
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

PAGE = Path(__file__).absolute().parents[1] / "tutorial.md"
PICTURES = PAGE.with_suffix("")
OVERVIEW = PAGE.with_name("report.png")  # for the README
MAX_PICTURE_BYTES = 200_000
_GAP_PX = 20
STUDY, REPORT = "demo/demo-inputs/study.toml", "demo/report.html"
# Each picture is a file that the tutorial writes, or an element of the first report.
WRITTEN = {"check.png": "check.png", "sweep.png": "sweep/profit.png", "python.png": "plants.png"}
REPORT_ELEMENTS = {"map.png": "#summary", "plant.png": "#plant"}
SITE_REPORT, SITE_ELEMENTS = "site/report.html", {"site.png": "#plant"}
FILES = {"toml": STUDY, "csv": "sites.csv"}


def follow(folder: Path, page: Path = PAGE, files: Mapping[str, str] = FILES) -> None:
    """Do what a reader does: run the commands and the Python, and add other blocks to `files`."""
    environment = {key: value for key, value in os.environ.items() if key != "HEADRACE_DATA"}

    def python(*arguments: str) -> None:
        subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True)

    script = ""
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    for language, code in blocks:
        if language == "sh":
            for line in code.splitlines():
                python("-m", *shlex.split(line))
        elif language in files:
            with (folder / files[language]).open("a", encoding="utf-8") as file:
                file.write("\n" * bool(file.tell()) + code)
        elif language == "python":
            script += code
        else:
            raise ValueError(f"{page}: a block of '{language}' cannot be run.")
    python("-c", script)


def screenshots(report: Path, elements: Mapping[str, str]) -> Iterator[tuple[str, bytes]]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 1600}, locale="en-GB")
        page.goto(report.as_uri())
        page.wait_for_selector("#table tbody tr")
        page.wait_for_load_state("networkidle")
        page.add_style_tag(content="nav { position: static }")
        for name, selector in elements.items():
            yield name, page.locator(selector).screenshot()


def stacked(pngs: list[bytes]) -> bytes:
    pictures, file = [Image.open(io.BytesIO(png)) for png in pngs], io.BytesIO()
    size = max(one.width for one in pictures), sum(one.height + _GAP_PX for one in pictures)
    whole, top = Image.new("RGB", size, "white"), 0
    for picture in pictures:
        whole.paste(picture, (0, top))
        top += picture.height + _GAP_PX
    whole.save(file, "PNG")
    return file.getvalue()


def small_png(png: bytes) -> bytes:
    """With a palette, and as wide as the limit on its size allows."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    for width in range(1200, 500, -50):
        resized, file = picture.copy(), io.BytesIO()
        resized.thumbnail((width, picture.height), Image.Resampling.LANCZOS)
        resized.quantize(256, Image.Quantize.FASTOCTREE).save(file, "PNG", optimize=True)
        if file.tell() < MAX_PICTURE_BYTES:
            return file.getvalue()
    raise ValueError("The picture is too large at every readable width.")


def main() -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        follow(folder)
        pictures = {name: (folder / file).read_bytes() for name, file in WRITTEN.items()}
        pictures.update(screenshots(folder / REPORT, REPORT_ELEMENTS))
        pictures.update(screenshots(folder / SITE_REPORT, SITE_ELEMENTS))
    for name, png in pictures.items():
        (PICTURES / name).write_bytes(small_png(png))
    overview = stacked([pictures[name] for name in REPORT_ELEMENTS])
    OVERVIEW.write_bytes(small_png(overview))


if __name__ == "__main__":
    main()
