"""Makes a manual page: render.py SCDOC PAGE.scd OUTPUT DEPFILE

A line such as `@docs/generator.md: Options` stands for that section of the manual, with its subsections. So an option
or a setting is described in one place.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
INCLUDE = re.compile(r"^@(\S+): (.+)$", re.MULTILINE)
BLOCK = re.compile(r"^```.*?^```$|(?:^[^\n]+\n?)+", re.MULTILINE | re.DOTALL)
NEED_NO_LABEL = ("Meaning", "Effect", "Job", "Writes")  # of a table's columns


def escape(text: str) -> str:
    return re.sub(r"([\\*_])", r"\\\1", text)


def inline(text: str) -> str:
    """Code becomes bold, and a link its text."""
    text = re.sub(r"\[([^][]*(?:`[^`]*`)?)\]\([^)]*\)", r"\1", text).replace("**", "").replace(r"\|", "|")
    return re.sub(r"`([^`]+)`", r"*\1*", escape(text))


def table(lines: list[str]) -> Iterator[str]:
    """An entry for each row, since a terminal is too narrow for the table."""
    headings, _, *rows = ([inline(cell.strip()) for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines)
    for name, *cells in rows:
        columns = sorted(zip(headings[1:], cells), key=lambda column: column[0] not in NEED_NO_LABEL)
        sentences = [cell if heading in NEED_NO_LABEL else f"{heading}: {cell}" for heading, cell in columns if cell]
        yield f"{name or 'By default'}\n\t" + " ".join(each.removesuffix(".") + "." for each in sentences)


def convert(block: str) -> Iterator[str]:
    lines = block.splitlines()
    if block.startswith("```"):
        yield "\n".join(f"\t{line}" for line in ["```", *(line.replace("\\", "\\\\") for line in lines[1:-1]), "```"])
    elif block.startswith("#"):
        yield "## " + block.strip("# \n").replace("`", "")
    elif block.startswith("|"):
        yield from table(lines)
    elif re.match(r"(-|1\.) ", block):
        items = re.split(r"^(?:-|\d+\.) ", block, flags=re.MULTILINE)[1:]
        yield "\n".join(f"{'-' if block[0] == '-' else '.'} {inline(' '.join(item.split()))}" for item in items)
    else:
        yield inline(" ".join(lines))


def section(page: Path, title: str) -> str:
    blocks: list[str] = BLOCK.findall(page.read_text(encoding="utf-8"))
    levels = [len(block) - len(block.lstrip("#")) for block in blocks]
    start = next((i for i, block in enumerate(blocks) if levels[i] and block.strip("# \n") == title), None)
    if start is None:
        sys.exit(f"{page} has no section \"{title}\", which a page in deploy/man includes")
    end = next((i for i in range(start + 1, len(blocks)) if 0 < levels[i] <= levels[start]), len(blocks))
    return "\n\n".join(part for block in blocks[start + 1:end] for part in convert(block))


def main(scdoc: str, source: str, output: str, depfile: str) -> int:
    template = Path(source).read_text(encoding="utf-8")
    text = INCLUDE.sub(lambda found: section(REPOSITORY / found[1], found[2]), template)
    pages = {str(REPOSITORY / page).replace(" ", r"\ ") for page, _ in INCLUDE.findall(template)}
    Path(depfile).write_text(f"{output}: {' '.join(sorted(pages))}\n", encoding="utf-8")
    with open(output, "wb") as roff:
        return subprocess.run([scdoc], input=text.encode(), stdout=roff).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
