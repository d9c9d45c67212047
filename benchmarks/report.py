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
_FOLDERS = {".png": "images", ".csv": "tables"}
Sections = dict[str, Callable[[], Any]]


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

    def run(self, sections: Sections, further: Sections | None = None) -> None:
        """Each section returns a table for the page, or a file if it is named .png or .csv.

        The `further` ones have no place in the docs.
        """
        every = sections | (further or {})
        if unknown := set(self.arguments.only or ()) - every.keys():
            self._parser.error(f"no section {unknown.pop()}; there are {', '.join(every)}")
        for name in self.arguments.only or every:
            self.publish(name, every[name](), name in sections)

    def publish(self, name: str, result: Any, in_docs: bool) -> None:
        in_docs &= self.arguments.docs
        folder = Path("results")
        folder.mkdir(exist_ok=True)
        if kind := _FOLDERS.get(Path(name).suffix):
            target = (ROOT / "docs" / kind if in_docs else folder) / name
            if isinstance(result, str):
                target.write_text(result + "\n", encoding="utf-8")
            else:
                result.savefig(target, dpi=80)
            print(f"\nwrote {target}", flush=True)
            return
        print(f"\n{name}\n{result}", flush=True)
        (folder / f"{name}.md").write_text(result + "\n", encoding="utf-8")
        if in_docs:
            block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
            page = self._page.read_text(encoding="utf-8")
            page, found = block.subn(lambda match: f"{match[1]}{result}\n{match[2]}", page)
            if not found:
                raise ValueError(f"{self._page} has no block <!-- {name} -->")
            self._page.write_text(page, encoding="utf-8")
