"""`isp completion`."""

import click
from click.shell_completion import get_completion_class


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the completion script for a shell.

    \b
    bash, in ~/.bashrc:                    eval "$(isp completion bash)"
    zsh, in ~/.zshrc:                      eval "$(isp completion zsh)"
    fish, in ~/.config/fish/config.fish:   isp completion fish | source
    """
    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(context.find_root().command, {}, "isp", "_ISP_COMPLETE").source())
