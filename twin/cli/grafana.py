"""`twin grafana`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Install dashboards and alert rules in Grafana.")


@app.command()
def push(
    field_file: Annotated[Path, typer.Argument(metavar="FIELD.toml", help="Gives the units, and InfluxDB's address.")],
    url: Annotated[str, typer.Option(envvar="TWIN_GRAFANA_URL", help="Grafana's address.")],
    influx: Annotated[
        str | None, typer.Option(envvar="TWIN_INFLUX_URL", help="InfluxDB's address as Grafana's server reaches it.")
    ] = None,
    datasource: Annotated[
        str | None, typer.Option(metavar="UID", help="Use this InfluxQL data source, and create none.")
    ] = None,
) -> None:
    """Install everything in a running Grafana. Its service account token goes in TWIN_GRAFANA_TOKEN."""
    from twin.field.settings import read_settings
    from twin.publish.grafana import push as pushing
    from twin.text import read_text

    settings = read_settings(field_file)
    if not (token := os.environ.get("TWIN_GRAFANA_TOKEN", "").strip()):
        raise InputError("set TWIN_GRAFANA_TOKEN to the token of a Grafana service account with the Admin role")
    source: pushing.Influx | str
    if datasource:
        source = datasource
    elif influx_url := influx or settings.influx.url:
        influx_token = os.environ.get("TWIN_INFLUX_TOKEN", "")
        if not influx_token and settings.influx.token_file:
            influx_token = read_text(field_file.parent / settings.influx.token_file, 10_000)
        source = pushing.Influx(influx_url, settings.influx.database, influx_token.strip())
    else:
        raise InputError("Grafana needs InfluxDB's address: give --influx URL, or --datasource UID if it has one")
    for line in pushing.push(pushing.Grafana(url, token), settings.units, source):
        print(line)


@app.command()
def write(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Write the files that provision a new Grafana, as in deploy/grafana."""
    from twin.publish.grafana.files import write_files

    print(*write_files(folder), sep="\n")
