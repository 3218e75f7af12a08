"""The examples in the README and the docs run, and print what they show."""

import doctest
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def having(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@having("pycon")
def test_python_examples(page):
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0
    )
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert result.attempted and not result.failed


@having("console")
def test_command_examples(page, command):
    for example in "".join(blocks(page, "console")).split("$ hssm-exact ")[1:]:
        line, _, shown = example.partition("\n")
        status, output, _ = command(line)
        assert status == 0 and doctest.OutputChecker().check_output(
            shown, output, doctest.ELLIPSIS
        ), output


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_r_example(command):
    command("table mean --family py --preset sigma-near-0 -o ref.csv")
    subprocess.run(
        ["Rscript", "-"], input=blocks(ROOT / "docs/validation.md", "r")[0], text=True, check=True
    )
    status, output, _ = command("validate mean results.csv --family py")
    assert status == 1 and re.match(r"FAIL: \d+ of 12 values", output)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
