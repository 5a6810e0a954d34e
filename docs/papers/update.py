"""Bring the tables and images of the manual up to date: python docs/papers/update.py [PAPER ...]"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent.parent


def run(folder, *arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def shrink(source, target):
    """A palette keeps a figure's look at a third of the size."""
    image = Image.open(source)
    # At most 150 dots to the inch, so that a single column stays half as wide as a double one.
    image = image.convert("RGB").reduce(max(round(image.info["dpi"][0] / 150), 1))
    target.parent.mkdir(exist_ok=True)
    image = image.quantize(255, Image.Quantize.FASTOCTREE)
    # Averaging leaves the background just off white.
    image.putpalette([255 if level > 251 else level for level in image.getpalette()])
    image.save(target, optimize=True)


def update_paper(name, folder):
    page = DOCS / "papers" / f"{name}.md"
    table = run(folder, DOCS.parent / "examples" / f"{name}.py", folder)
    text = re.sub(r"^\| quantity .*\n(\|.*\n)*", lambda _: table, page.read_text("utf-8"), flags=re.MULTILINE)
    page.write_text(text, "utf-8")
    for image in re.findall(rf"\(\.\./images/{name}/(.+?)\)", text):
        shrink(folder / image, DOCS / "images" / name / image)


def update_other_images(folder):
    run(folder, "-m", "contlib", "diagram", "harvested_food_web", "--vary", "k=0:3", "--plot", "food_web.png")
    shrink(folder / "food_web.png", DOCS / "images" / "food_web.png")
    for page in ("tutorial", "gallery", "portraits", "seasons", "space"):
        update_page(page, folder)


def update_page(page, folder):
    """Run its commands on its model files."""
    text = (DOCS / f"{page}.md").read_text("utf-8")
    for model, name in re.findall(r"```toml\n(# (\S+)\n.*?)```", text, re.DOTALL):
        (folder / name).write_text(model, "utf-8")
    for line in re.findall(r"```sh\n(contlib .*)", text):
        run(folder, "-m", *shlex.split(line))
    for image in re.findall(rf"\(images/{page}/(.+?)\)", text):
        shrink(folder / image, DOCS / "images" / page / image)


if __name__ == "__main__":
    papers = [page.stem for page in sorted((DOCS / "papers").glob("*_*.md"))]
    with tempfile.TemporaryDirectory() as scratch:
        for paper in sys.argv[1:] or papers:
            update_paper(paper, Path(scratch))
        update_other_images(Path(scratch))
