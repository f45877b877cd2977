"""Runs the npm package http-cache-tests against the edge, and counts its passes as the package does.

It fails if too few pass, or if those that do not are other than the ones that docs/cache.md lists. The package's server
binds every interface, so all but the download happens inside network namespaces.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lab import REPOSITORY, Lab, LabError
from suite import BUILD, SKIP_STATUS

PACKAGES = {"http-cache-tests": "0.4.5", "liquidjs": "9.43.0", "node-fetch": "2.7.0"}
FOLDER = BUILD / "cache-suite"
SUITE = FOLDER / "node_modules/http-cache-tests"
MANUAL = REPOSITORY / "docs/cache.md"

LEAST_PASSES = {"required": 145, "optimal": 72}  # tests of the third kind, "check", have no right answer
ORIGIN_PORT = 8000
NGINX_PORT = 8002

# The directives are those of the package's own docker/nginx.
NGINX_PROXY = f"""
    proxy_cache_path cache levels=1:2 keys_zone=suite:8m;
    server {{
        listen {NGINX_PORT};
        location / {{ proxy_pass http://127.0.0.1:{ORIGIN_PORT}; proxy_cache suite; proxy_cache_revalidate on; }}
    }}
"""

LIST_TESTS = f"""
    import groups from {json.dumps((SUITE / "tests/index.mjs").as_uri())}
    import surrogate from {json.dumps((SUITE / "tests/surrogate-control.mjs").as_uri())}
    console.log(JSON.stringify([...groups, surrogate].flatMap(group => group.tests)))
"""


@dataclass(frozen=True)
class Outcome:
    kind: str
    depends_on: list[str]
    complaint: str | None


def installed() -> bool:
    manifests = {FOLDER / "node_modules" / name / "package.json": version for name, version in PACKAGES.items()}
    return all(file.exists() and json.loads(file.read_text())["version"] == version
               for file, version in manifests.items())


def install() -> str | None:
    """Returns why the packages could not be fetched, if they could not."""
    if installed():
        return None
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / "package.json").write_text(json.dumps({"private": True, "dependencies": PACKAGES}))
    command = ["npm", "install", "--ignore-scripts", "--no-package-lock", "--no-audit", "--no-fund",
               "--no-update-notifier", "--fetch-retries=1"]
    try:
        result = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True, timeout=120)
    except subprocess.TimeoutExpired as error:
        return str(error)
    return None if result.returncode == 0 else result.stderr.strip()


def node(script: str, **settings: object) -> list[str]:
    """The package takes its settings as `npm run` would give them."""
    variables = [f"npm_package_config_{name}={value}" for name, value in settings.items()]
    return ["env", "-C", str(SUITE), *variables, "node", "--no-warnings", script]


def start_proxy(lab: Lab, nginx: bool) -> str:
    """Starts the package's server with a cache in front of it, and returns the cache's URL."""
    link = lab.link()
    origin = lab.spawn(lab.server, *node("server/server.mjs", protocol="http", port=ORIGIN_PORT,
                                         pidfile=lab.folder / "origin.pid"))
    origin.wait_for(lambda: "Listening" in origin.log(), "it to listen")
    if nginx:
        lab.enter_context(lab.nginx(link, NGINX_PROXY))
        return link.url("", port=NGINX_PORT)
    lab.start_edge(link.port(), site=[{"hosts": ["*"], "origin": f"http://127.0.0.1:{ORIGIN_PORT}"}])
    return link.url("")


def list_tests(lab: Lab) -> list[dict[str, Any]]:
    tests = json.loads(lab.client.run("node", "--input-type=module", stdin=LIST_TESTS).stdout)
    return [test for test in tests if not test.get("browser_only")]


def run_client(lab: Lab, url: str, test: str = "") -> str:
    return lab.client.run(*node("cli.mjs", base=url, id=test), timeout=180).stdout


def run_all(lab: Lab, url: str) -> dict[str, Outcome]:
    results: dict[str, Any] = json.loads(run_client(lab, url))

    def outcome(test: Mapping[str, Any]) -> Outcome:
        result = results.get(test["id"], ["it was not run"])
        complaint = None if result is True else ": ".join(map(str, result))
        return Outcome(test.get("kind", "required"), test.get("depends_on", []), complaint)

    return {test["id"]: outcome(test) for test in list_tests(lab)}


def fault_of(name: str, outcomes: Mapping[str, Outcome]) -> str | None:
    """A test passes only if those that it depends on do."""
    for other in outcomes[name].depends_on:
        if fault_of(other, outcomes):
            return f"it depends on {other}"
    return outcomes[name].complaint


def listed_failures() -> list[str]:
    """The names in the first column of the manual's last table."""
    section = MANUAL.read_text().partition("### Tests that do not pass")[2]
    return [name for cell in re.findall(r"^\|(.*?)\|", section, re.MULTILINE) for name in re.findall("`(.*?)`", cell)]


def differences_from_manual(faults: Mapping[str, str]) -> list[str]:
    listed = listed_failures()
    return ([f"{name}: {fault}" for name, fault in faults.items() if name not in listed]
            + [f"docs/cache.md lists {name}, which does not fail" for name in listed if name not in faults])


def report(outcomes: Mapping[str, Outcome], judged: bool, verbose: bool) -> int:
    faults = {name: fault for name in outcomes if (fault := fault_of(name, outcomes))}
    if verbose:
        print("\n".join(f"{outcomes[name].kind} {name}: {fault}" for name, fault in faults.items()))
    problems = differences_from_manual({name: faults[name] for name in faults if outcomes[name].kind in LEAST_PASSES})
    for kind, least in LEAST_PASSES.items():
        names = [name for name, outcome in outcomes.items() if outcome.kind == kind]
        passes = sum(name not in faults for name in names)
        print(f"{passes} of {len(names)} {kind} tests pass")
        if passes < least:
            problems.append(f"at least {least} {kind} tests must pass")
    if not judged:
        return 0
    for problem in problems:
        print(f"FAILED {problem}")
    return 1 if problems else 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="tests/cache-suite", description=__doc__)
    parser.add_argument("--nginx", action="store_true", help="count nginx's passes instead, and judge nothing")
    parser.add_argument("--verbose", action="store_true", help="say why each test that does not pass fails")
    parser.add_argument("--show", metavar="TEST", help="run one test, and print its messages")
    options = parser.parse_args()

    if reason := install():
        print(f"Skipped, as npm could not fetch http-cache-tests:\n{reason}")
        return SKIP_STATUS
    with tempfile.TemporaryDirectory(prefix="headway-") as folder, Lab(Path(folder)) as lab:
        url = start_proxy(lab, options.nginx)
        if options.show:
            if all(test["id"] != options.show for test in list_tests(lab)):
                parser.error(f"the package has no test called {options.show}")
            print(run_client(lab, url, options.show), lab.processes[0].log(), sep="\n")
            return 0
        outcomes = run_all(lab, url)
    return report(outcomes, judged=not options.nginx, verbose=options.verbose)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except LabError as failure:
        sys.exit(f"cache-suite: {failure}")
