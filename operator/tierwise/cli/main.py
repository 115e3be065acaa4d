"""Commands and their flags. Each imports what it needs when it runs, so that `--help` is quick."""

import json
import math
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from tierwise.api.faults import InputError
from tierwise.cli.explain import explain
from tierwise.cli.operate import operator, release
from tierwise.cli.options import (
    Context,
    Files,
    Format,
    Kubeconfig,
    Namespace,
    Output,
    Seed,
    WithCluster,
    finite,
)
from tierwise.cli.replay import replay
from tierwise.cli.simulate import simulate
from tierwise.collector import collect_rarely
from tierwise.kube.errors import ApiError

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("tierwise"))
        raise typer.Exit


@app.callback()
def _tierwise(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Size multi-tier services for a latency target, and pack them on the cheapest nodes."""


@app.command()
def plan(
    files: Files = None,
    output: Format = Output.TABLE,
    time_limit: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=86_400,
            callback=finite,
            help="Seconds for the search. The default is 10, or none with --work-limit.",
        ),
    ] = None,
    work_limit: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=86_400,
            callback=finite,
            help="A limit in counted work, roughly a second a unit, under which a seed repeats its plan.",
        ),
    ] = None,
    seed: Seed = 0,
    keep_running: Annotated[bool, typer.Option("--keep-running", help="Move no running pod.")] = False,
    move_cost: Annotated[
        float,
        typer.Option(
            min=0,
            max=1e9,
            callback=finite,
            help="What moving one running pod must save an hour to be worth it.",
        ),
    ] = 0,
    cluster: WithCluster = False,
    namespace: Namespace = "default",
    kubeconfig: Kubeconfig = None,
    context: Context = None,
) -> None:
    """Show the cheapest placement of every service. Changes nothing."""
    from tierwise.cli import inputs, json_output, tables
    from tierwise.cli.offering import with_offers
    from tierwise.decision.engine import Engine
    from tierwise.decision.pipeline import decide

    snapshot = inputs.read_snapshot(files, cluster, namespace, kubeconfig, context)
    inputs.warn_of_autoscalers(snapshot)
    inputs.warn_of_unknown_levels(snapshot)
    if time_limit is None:
        time_limit = 10 if work_limit is None else math.inf
    engine = Engine(time_limit, seed, math.inf if work_limit is None else work_limit)
    decision = decide(snapshot, engine, keep_running=keep_running, move_cost=move_cost)
    decision = with_offers(decision, time_limit)
    if output is Output.JSON:
        print(json.dumps(json_output.plan_json(decision), indent=2))
    else:
        tables.print_plan(decision)
    inputs.report_faults(snapshot)


@app.command()
def size(
    files: Files = None,
    output: Format = Output.TABLE,
    cluster: WithCluster = False,
    namespace: Namespace = "default",
    kubeconfig: Kubeconfig = None,
    context: Context = None,
) -> None:
    """Show the replica counts that meet each service's target. Changes nothing."""
    from tierwise.cli import inputs, json_output, tables
    from tierwise.decision.engine import Engine
    from tierwise.decision.site_sizing import size_anywhere

    snapshot, engine = (
        inputs.read_snapshot(files, cluster, namespace, kubeconfig, context, needs_workloads=False),
        Engine(),
    )
    sized = [(service, size_anywhere(service, snapshot, engine)) for service in snapshot.services]
    if output is Output.JSON:
        print(json.dumps(json_output.size_json(sized), indent=2))
    else:
        tables.print_sizes(sized)
    inputs.report_faults(snapshot)


@app.command()
def init(
    files: Annotated[
        list[str],
        typer.Option(
            "-f", "--filename", metavar="PATH", help="The application's manifests: a file, a folder, or -."
        ),
    ],
    name: Annotated[
        str | None, typer.Option(help="The name of the service. The default is its namespace's, or app.")
    ] = None,
    namespace: Annotated[
        str | None, typer.Option("-n", "--namespace", help="The namespace of objects that name none.")
    ] = None,
    requests_per_second: Annotated[
        float, typer.Option(min=0, callback=finite, help="The demand to size for.")
    ] = 100,
    service_rate: Annotated[
        float, typer.Option(callback=finite, help="Requests a second that one replica completes.")
    ] = 100,
    response_time: Annotated[str, typer.Option(help="The target response time.")] = "500ms",
    percentile: Annotated[
        float, typer.Option(callback=finite, help="The percentage of requests to serve within it.")
    ] = 95,
) -> None:
    """Draft a MultiTierService and a ReplicationPolicy that adopt an application's Deployments."""
    from tierwise.cli.draft import Guesses, draft
    from tierwise.cli.files import read_files
    from tierwise.snapshot.objects import Objects

    guesses = Guesses(name, requests_per_second, service_rate, response_time, percentile)
    objects = Objects(read_files(files, namespace or "default"))
    print(draft(objects, guesses, None if namespace else "default"), end="")


@app.command()
def crds() -> None:
    """Print the CustomResourceDefinitions, for `kubectl apply -f -`."""
    from tierwise.api.crds import crd_files

    print("---\n".join(crd_files().values()), end="")


for command in (explain, simulate, replay, operator, release):
    app.command()(command)


def main() -> None:
    collect_rarely()
    try:
        app()
    except InputError as error:
        sys.stdout.flush()
        for line in str(error).splitlines():
            print(f"tierwise: {line}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except ApiError as error:
        sys.exit(f"tierwise: {error}")
