"""`symkoop simulate` on a map."""

import pytest
from click.testing import CliRunner

from symkoop.cli.main import main


def test_the_command_shows_a_map_at_whole_steps():
    lines = CliRunner().invoke(main, ["simulate", "henon", "--until", "2"]).stdout.splitlines()
    assert [float(line.split(",")[1]) for line in lines[1:]] == pytest.approx(
        [0.1, 1.086, -0.6211544]
    )
