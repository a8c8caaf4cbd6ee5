"""What the Tab key offers. Each function imports what it needs, to keep `enpv --help` quick."""

import click

from valuation.industry.areas import AREAS


def template_names(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
    from enpv.templates import templates

    return [name for name in templates() if name.startswith(typed)]


def area_names(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
    return [name for name in AREAS if name.startswith(typed)]


def field_paths(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
    from enpv.funding.spec import PortfolioFile
    from enpv.study.file import TreeStudy
    from enpv.study.paths import paths_in
    from enpv.study.spec import Study

    every = {path for root in (Study, TreeStudy, PortfolioFile) for path in paths_in(root)}
    return sorted(path for path in every if path.startswith(typed))
