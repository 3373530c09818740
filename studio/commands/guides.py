"""`unmarked guides`"""

from pathlib import Path
from typing import Annotated

import typer

from assets.guides import FOLDER_VARIABLE, GuidesUnavailable, fetch_guides, guide_folder
from fitting.errors import UserError
from studio.commands.console import say


def guides(
    folder: Annotated[Path | None, typer.Argument(help="Put them here, to carry to an offline machine.")] = None,
) -> None:
    """Fetch and verify the guide networks' weights, which the first capture otherwise does."""
    try:
        say(f"The guide weights are in {guide_folder() if folder is None else fetch_guides(folder)}")
    except GuidesUnavailable as error:
        raise UserError(*error.args) from error
    if folder is not None:
        say(f"To use this copy, set {FOLDER_VARIABLE} to that folder.")
