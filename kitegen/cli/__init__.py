"""The command line. Each command imports its heavy modules itself, so that --help is quick."""

import click

from kitegen.cli.bench import bench
from kitegen.cli.build import build
from kitegen.cli.campaign import campaign
from kitegen.cli.compare import compare
from kitegen.cli.doctor import doctor
from kitegen.cli.export import export
from kitegen.cli.ground import ground
from kitegen.cli.identify import identify
from kitegen.cli.init import init
from kitegen.cli.inspect import inspect
from kitegen.cli.optimize import optimize
from kitegen.cli.output import Commands
from kitegen.cli.replay import replay
from kitegen.cli.simulate import simulate
from kitegen.cli.tune import tune
from kitegen.cli.verify import verify
from kitegen.version import __version__


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="kitegen")
def main() -> None:
    """Model predictive control for power kites, from a Python spec to verified C.

    Exit status: 0 done, 1 a check failed, 2 bad input or a missing tool.
    """


for command in (
    init,
    inspect,
    identify,
    tune,
    optimize,
    build,
    verify,
    simulate,
    campaign,
    compare,
    ground,
    replay,
    export,
    bench,
    doctor,
):
    main.add_command(command)
