"""Check that every query of the dashboard and the alerts returns a number for each of the given daemons.

usage: queries.py PROMETHEUS DASHBOARD INSTANCE...
"""

import json
import math
import re
import sys
from collections.abc import Iterator
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlencode


def ask(prometheus: str, endpoint: str, **parameters: str) -> Any:
    connection = HTTPConnection(prometheus, timeout=60)
    connection.request("GET", f"/api/v1/{endpoint}?{urlencode(parameters)}")
    answer = json.load(connection.getresponse())
    if answer["status"] != "success":
        sys.exit(f"{parameters}: {answer['error']}")
    return answer["data"]


def dashboard_queries(path: Path) -> Iterator[tuple[str, str]]:
    for panel in json.loads(path.read_text())["panels"]:
        for target in panel["targets"]:
            yield panel["title"], target["expr"].replace("$__rate_interval", "1m")


def alert_queries(prometheus: str) -> Iterator[tuple[str, str]]:
    """Yield what each alert compares with its threshold."""
    for group in ask(prometheus, "rules")["groups"]:
        for rule in group["rules"]:
            comparison = re.fullmatch(r"(.+) (?:<|>|==) [\d.]+", rule["query"])
            if comparison is None:
                sys.exit(f"{rule['name']} does not end in a threshold")
            yield rule["name"], comparison[1]


def main(prometheus: str, dashboard: str, *instances: str) -> None:
    panels, alerts = list(dashboard_queries(Path(dashboard))), list(alert_queries(prometheus))
    if not (panels and alerts and instances):
        sys.exit("want panels, alerts and instances")
    problems = []
    for name, query in panels + alerts:
        result = ask(prometheus, "query", query=query)["result"]
        answered = {series["metric"].get("instance") for series in result if math.isfinite(float(series["value"][1]))}
        if missing := set(instances) - answered:
            problems.append(f"{name}: no data for {sorted(missing)} from {query}")
    if problems:
        sys.exit("\n".join(problems))
    print(f"{len(panels)} dashboard queries and {len(alerts)} alerts have data for {len(instances)} daemons")


if __name__ == "__main__":
    main(*sys.argv[1:])
