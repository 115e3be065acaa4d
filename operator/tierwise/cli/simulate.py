"""`tierwise simulate`."""

import json
from typing import Annotated

import typer

from tierwise.cli.options import Context, Files, Format, Kubeconfig, Namespace, Output, WithCluster, finite


def simulate(
    files: Files = None,
    output: Format = Output.TABLE,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="The seed of the simulation.")] = 0,
    effort: Annotated[
        float,
        typer.Option(
            min=0.1,
            max=1000,
            callback=finite,
            help="A multiple of the work that sizing spends on a pattern. Four times halves an interval.",
        ),
    ] = 1,
    limit: Annotated[
        int, typer.Option(min=1, help="The most derived patterns to simulate for a service, cheapest first.")
    ] = 10,
    cluster: WithCluster = False,
    namespace: Namespace = "default",
    kubeconfig: Kubeconfig = None,
    context: Context = None,
) -> None:
    """Simulate each service's patterns, and show the results beside the formulas'. Changes nothing."""
    from tierwise.cli import inputs, json_output, tables
    from tierwise.decision.comparison import compare

    snapshot = inputs.read_snapshot(files, cluster, namespace, kubeconfig, context, needs_workloads=False)
    compared = [(service, compare(service, seed, effort, limit)) for service in snapshot.services]
    if output is Output.JSON:
        print(json.dumps(json_output.simulate_json(compared), indent=2))
    else:
        tables.print_comparisons(compared)
    inputs.report_faults(snapshot)
