"""Grafana dashboards and alert rules, generated from code. Needs the extra `grafana`."""

from importlib.util import find_spec

from twin.errors import InputError

if find_spec("grafana_foundation_sdk") is None:
    raise InputError('generating dashboards needs the extra "grafana": run `pip install ".[grafana]"` in the checkout')
