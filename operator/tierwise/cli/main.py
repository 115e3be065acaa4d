"""Commands and their flags. Each imports what it needs when it runs, so that `--help` is quick."""

import asyncio
import json
import logging
import math
import sys
from enum import StrEnum
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from tierwise.api.faults import InputError
from tierwise.collector import collect_rarely
from tierwise.controller.settings import Settings
from tierwise.kube.errors import ApiError

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


class Output(StrEnum):
    TABLE = "table"
    JSON = "json"


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("must be a finite number")
    return value


Files = Annotated[
    list[str] | None,
    typer.Option(
        "-f",
        "--filename",
        metavar="PATH",
        help="A YAML or JSON file, a folder, or - for standard input. May be repeated.",
    ),
]
WithCluster = Annotated[
    bool,
    typer.Option(
        "--cluster", help="Read the cluster too, with the files laid over it. Without -f it is always read."
    ),
]
Namespace = Annotated[
    str, typer.Option("-n", "--namespace", help="The namespace of objects in files that name none.")
]
Kubeconfig = Annotated[
    Path | None,
    typer.Option(help="The default is $KUBECONFIG, then ~/.kube/config, then the pod's service account."),
]
Context = Annotated[str | None, typer.Option(help="The kubeconfig context, if not the current one.")]
Format = Annotated[Output, typer.Option("-o", "--output", help="The form of the output.")]
TimeLimit = Annotated[
    float, typer.Option(min=0, max=86_400, callback=_finite, help="Seconds for one search.")
]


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
            callback=_finite,
            help="Seconds for the search. The default is 10, or none with --work-limit.",
        ),
    ] = None,
    work_limit: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=86_400,
            callback=_finite,
            help="A limit in counted work, roughly a second a unit, under which a seed repeats its plan.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="The seed of the search.")] = 0,
    keep_running: Annotated[
        bool, typer.Option("--keep-running", help="Move no running pod, as the operator does.")
    ] = False,
    move_cost: Annotated[
        float,
        typer.Option(
            min=0,
            max=1e9,
            callback=_finite,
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
    from tierwise.decision.engine import Engine
    from tierwise.decision.pipeline import decide

    snapshot = inputs.read_snapshot(files, cluster, namespace, kubeconfig, context)
    inputs.warn_of_autoscalers(snapshot)
    if time_limit is None:
        time_limit = 10 if work_limit is None else math.inf
    engine = Engine(time_limit, seed, math.inf if work_limit is None else work_limit)
    decision = decide(snapshot, engine, keep_running=keep_running, move_cost=move_cost)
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
    from tierwise.decision.pipeline import size_service

    snapshot, engine = (
        inputs.read_snapshot(files, cluster, namespace, kubeconfig, context, needs_workloads=False),
        Engine(),
    )
    sized = [(service, size_service(service, engine)) for service in snapshot.services]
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
        float, typer.Option(min=0, callback=_finite, help="The demand to size for.")
    ] = 100,
    service_rate: Annotated[
        float, typer.Option(callback=_finite, help="Requests a second that one replica completes.")
    ] = 100,
    response_time: Annotated[str, typer.Option(help="The target response time.")] = "500ms",
    percentile: Annotated[
        float, typer.Option(callback=_finite, help="The percentage of requests to serve within it.")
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


@app.command()
def operator(
    namespace: Annotated[
        str, typer.Option("-n", "--namespace", help="The operator's own namespace, for backup pools.")
    ] = Settings.namespace,
    listen_address: Annotated[
        str, typer.Option(help="The address on which to serve metrics and the webhook.")
    ] = Settings.listen_address,
    metrics_port: Annotated[
        int, typer.Option(min=1, max=65535, help="The port of /metrics and /readyz.")
    ] = Settings.metrics_port,
    webhook_port: Annotated[
        int, typer.Option(min=1, max=65535, help="The port of the webhook.")
    ] = Settings.webhook_port,
    webhook_host: Annotated[
        str, typer.Option(help="The name or address by which the API server reaches this process.")
    ] = Settings.webhook_host,
    webhook_service: Annotated[
        str | None,
        typer.Option(help="Instead, a Service in the operator's namespace whose port 443 leads to it."),
    ] = None,
    time_limit: TimeLimit = Settings.time_limit_s,
    reserve_image: Annotated[
        str, typer.Option(help="The image of the placeholder pods that hold backup pools.")
    ] = Settings.reserve_image,
    kubeconfig: Kubeconfig = None,
    context: Context = None,
) -> None:
    """Run the operator until SIGINT or SIGTERM."""
    from tierwise.controller.operator import run_operator
    from tierwise.kube.credentials import load_credentials

    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("tierwise").setLevel(logging.INFO)
    settings = Settings(
        namespace,
        listen_address,
        metrics_port,
        webhook_port,
        webhook_host,
        webhook_service,
        time_limit,
        reserve_image,
    )
    asyncio.run(run_operator(load_credentials(kubeconfig, context), settings))


@app.command()
def release(kubeconfig: Kubeconfig = None, context: Context = None) -> None:
    """Lift Tierwise's scheduling gate from every pod, for when the operator has died."""
    from tierwise.controller.pinning import release_all
    from tierwise.kube.client import Client
    from tierwise.kube.credentials import load_credentials

    async def run() -> list[str]:
        async with Client(load_credentials(kubeconfig, context)) as client:
            return await release_all(client)

    print("\n".join(f"released {pod}" for pod in asyncio.run(run())) or "no pod was gated")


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
