"""The benchmarks' shared command line, and their output to results/ and to the docs."""

import argparse
import importlib
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import matplotlib

matplotlib.use("Agg")
ROOT = Path(__file__).resolve().parents[1]


def example(name: str) -> Any:
    """One of the scripts in examples/, which know how to read the measured data."""
    if (folder := str(ROOT / "examples")) not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(name)


def markdown(header: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


class Report:
    def __init__(self, description: str | None, page: str, *, data: str | None = None) -> None:
        parser = argparse.ArgumentParser(description=description)
        if data:
            parser.add_argument("data", type=Path, help=data)
        parser.add_argument("--quick", action="store_true", help="small sizes and few repeats")
        parser.add_argument("--only", nargs="+", metavar="SECTION", help="run these sections alone")
        parser.add_argument(
            "--docs", action="store_true", help=f"write the results into docs/{page}"
        )
        self._parser, self.arguments, self._page = parser, parser.parse_args(), ROOT / "docs" / page
        self.quick: bool = self.arguments.quick
        if self.quick and self.arguments.docs:
            parser.error("--docs takes full runs only")

    def run(self, sections: dict[str, Callable[[], Any]]) -> None:
        """Each section returns a table, or a figure if its name ends in .png."""
        if unknown := set(self.arguments.only or ()) - sections.keys():
            self._parser.error(f"no section {unknown.pop()}; there are {', '.join(sections)}")
        for name in self.arguments.only or sections:
            self.publish(name, sections[name]())

    def publish(self, name: str, result: Any) -> None:
        folder = Path("results")
        folder.mkdir(exist_ok=True)
        if name.endswith(".png"):
            target = (ROOT / "docs/images" if self.arguments.docs else folder) / name
            result.savefig(target, dpi=80)
            print(f"\nwrote {target}", flush=True)
            return
        print(f"\n{name}\n{result}", flush=True)
        (folder / f"{name}.md").write_text(result + "\n", encoding="utf-8")
        if self.arguments.docs:
            block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
            page = self._page.read_text(encoding="utf-8")
            page, found = block.subn(lambda match: f"{match[1]}{result}\n{match[2]}", page)
            if not found:
                raise ValueError(f"{self._page} has no block <!-- {name} -->")
            self._page.write_text(page, encoding="utf-8")
