"""Build the manual as a site in build/docs. Any warning fails the build.

The pages are copied to one folder with those from elsewhere in the project. Those of the API, the
commands, the gallery and the bibliography are completed from the code, and Sphinx does the rest.
"""

import inspect
import io
import re
import runpy
import shutil
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import typer
from sphinx.cmd.build import build_main

import stemmap
from stemmap.cli.app import app
from stemmap.estimators.papers import PAPERS
from stemmap.maps.account import Account
from stemmap.survey import samples

ROOT = Path(__file__).resolve().parents[1]
SITE = ROOT / "build" / "docs"
PAGES = {path: path.name for path in (ROOT / "docs").glob("*.md")} | {
    ROOT / "CHANGELOG.md": "changelog.md",
    ROOT / "CONTRIBUTING.md": "contributing.md",
    ROOT / "LICENSES" / "README.md": "licences.md",
    ROOT / "data" / "README.md": "data.md",
    ROOT / "stemmap" / "maps" / "bundled" / "README.md": "bundled-maps.md",
}
EXAMPLES = sorted(path for path in (ROOT / "examples").iterdir() if path.suffix in (".py", ".R"))
LINK = re.compile(r"\[([^\]\[]*)\]\((?!\w+:|#)([^)#]+)(#[^)]*)?\)")
# Users are given these, and never make them.
WITHOUT_CONSTRUCTOR = ("Account", "Plan", "Result", "Sheet", "SheetResult")


def relinked(page, source):
    """The page's text, with links that lead to the same places on the site."""
    moved = PAGES | {ROOT / "README.md": "index.md", ROOT / "examples": "gallery.md"}
    moved |= {path: f"gallery.md#{path.name.lower().replace('.', '')}" for path in EXAMPLES}

    def link(match):
        words, target, anchor = match[1], (page.parent / match[2]).resolve(), match[3] or ""
        if target in moved:
            return f"[{words}]({moved[target]}{anchor})"
        if target.is_file():
            name = "-".join(target.relative_to(ROOT).parts) + ".txt" * (target.suffix == ".md")
            shutil.copyfile(target, source / name)
            return f"[{words}]({name})"
        return words if target.is_dir() else match[0]

    return LINK.sub(link, page.read_text(encoding="utf-8"))


def contents(index):
    """The side bar, from the sections of the index and the pages that each lists."""
    for section in index.split("\n## ")[1:]:
        pages = dict.fromkeys(re.findall(r"\]\(([\w-]+)\.md\)", section))
        options = f":hidden:\n:caption: {section.splitlines()[0]}"
        yield fenced("{toctree}", "\n".join([options, "", *pages]))


def fenced(kind, text):
    return f"```{kind}\n{text.strip()}\n```"


def api():
    public = {name: getattr(stemmap, name) for name in stemmap.__all__}
    classes = {f"stemmap.{name}": one for name, one in public.items() if inspect.isclass(one)}
    classes["stemmap.maps.account.Account"] = Account
    kinds = [one for one in vars(samples).values() if inspect.isclass(one)]
    sections = {
        "Functions": [
            f"stemmap.{name}" for name, one in public.items() if not inspect.isclass(one)
        ],
        "Classes": list(classes),
        "Samples": [
            f"{samples.__name__}.{k.__name__}" for k in kinds if issubclass(k, samples.Sample)
        ],
        "Figures": [f"stemmap.figures.{name}" for name in stemmap.figures.__all__],
    }
    for title, names in sections.items():
        yield f"## {title}"
        if title == "Figures":
            yield stemmap.figures.__doc__
        for name in names:
            if title in ("Functions", "Figures"):
                yield fenced("{eval-rst}", f".. autofunction:: {name}")
            else:
                is_given = title == "Samples" or name.endswith(WITHOUT_CONSTRUCTOR)
                yield fenced("{eval-rst}", f".. autoclass:: {name}{'()' * is_given}\n   :members:")


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        context = command.context_class(command, info_name=f"stemmap {name}")
        usage = " ".join([f"stemmap {name}", *command.collect_usage_pieces(context)])
        rows = ["| Argument or option | Meaning |", "| --- | --- |"]
        for flags, text in filter(None, (one.get_help_record(context) for one in command.params)):
            plain = re.sub(r"([\\`*_<>\[\]|$])", r"\\\1", " ".join(text.split()))
            flags = flags.replace("|", r"\|")
            rows.append(f"| `{flags}` | {plain} |")
        yield from (f"## {name}", inspect.cleandoc(command.help), fenced("text", usage))
        yield "\n".join(rows)


def gallery(source):
    for example in EXAMPLES:
        code = example.read_text(encoding="utf-8")
        yield f"## {example.name}"
        if example.suffix == ".R":
            yield fenced("r", code)
            continue
        _, about, code = code.split('"""', 2)
        yield from (about, fenced("python", code))
        with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(io.StringIO()) as out:
            shutil.copytree(ROOT / "data", "data")
            runpy.run_path(str(example), run_name="__main__")
            pictures = sorted(path for path in Path().iterdir() if path.suffix in (".png", ".svg"))
            for picture in pictures:
                shutil.copyfile(picture, source / picture)
        yield fenced("text", out.getvalue())
        yield from (f"![{picture.stem}]({picture})" for picture in pictures)


def bibliography():
    yield "## Estimators and intervals"
    yield "\n".join(f"- {reference}" for reference in sorted(PAPERS.values()))


def main():
    with TemporaryDirectory() as folder:
        source = Path(folder)
        texts = {name: relinked(page, source) for page, name in PAGES.items()}
        generated = {
            "index.md": contents(texts["index.md"]),
            "api.md": api(),
            "commands.md": commands(),
            "gallery.md": gallery(source),
            "bibliography.md": bibliography(),
        }
        for name, parts in generated.items():
            before, after = re.split(r"<!-- generated.*-->", texts[name])
            texts[name] = before + "\n\n".join(parts) + after
        for name, text in texts.items():
            (source / name).write_text(text, encoding="utf-8")
        shutil.rmtree(SITE, ignore_errors=True)
        options = ["--fail-on-warning", "--quiet", "--conf-dir", ROOT / "docs"]
        status = build_main(
            [*map(str, [*options, "--doctree-dir", source / "_read", source, SITE])]
        )
    print("The manual has faults." if status else f"Open {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
