"""The manual's examples run, and answer what it says. An answer in the manual may leave fields out."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.service import environment

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
ADDRESS = "http://127.0.0.1:8000"
CALLS = ("curl ", "chargeplan solve ", "chargeplan size ")  # the other commands start or change a service, or probe one
VARYING = {"solve_seconds", "evaluations"}
PRELUDE = """set -e
curl() { command curl --silent --show-error --noproxy '*' --write-out '\\n%{http_code}\\n' "$@"; }
"""


def blocks_of(page):
    """Each with the block after it, if nothing else stands between."""
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```\n(?:\n```(json|)\n(.*?)^```\n)?", page.read_text())


def is_run(language, code):
    return language == "python" or (language == "sh" and code.startswith(CALLS) and "/readyz" not in code)


def like(shown, answer):
    """The part of the answer that the manual shows."""
    if isinstance(shown, dict) and isinstance(answer, dict):
        return {name: shown[name] if name in VARYING else like(shown[name], answer[name]) for name in shown}
    if isinstance(shown, list) and isinstance(answer, list) and len(shown) == len(answer):
        return list(map(like, shown, answer))
    return answer


def output_of(command, folder):
    variables = environment()
    variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"
    ran = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def run_shell(code, folder):
    """Return the last answer. Only that may be a refusal."""
    output = output_of(["bash", "-c", PRELUDE + code], folder)
    if not (answers := re.findall(r"(?m)^(.*)\n(\d{3})$", output)):
        return output
    assert all(status < "300" for _, status in answers[:-1]), answers
    return answers[-1][0]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(is_run(*block[:2]) for block in blocks_of(page))], ids=lambda page: page.name
)
def test_a_page_answers_as_it_says(page, embedded, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    python_so_far = ""
    for language, code, answer_language, shown in blocks_of(page):
        if not is_run(language, code):
            continue
        code = code.replace(ADDRESS, embedded.url)
        if language == "python":
            python_so_far += f"print('---')\n{code}"
            answer = output_of([sys.executable, "-c", python_so_far], tmp_path).rpartition("---\n")[2]
        else:
            answer = run_shell(code, tmp_path)
        if answer_language == "json":
            assert like(json.loads(shown), json.loads(answer)) == json.loads(shown)
        elif shown:
            assert answer == shown
        else:
            assert '"detail":' not in answer


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"
