"""`netalloc compile`: all the waiting for the compiler, ahead of time."""

import typer


def compile_() -> None:
    """Compile the simulator now, so that no later run waits. It takes under a minute, once for each installation."""
    from netalloc.compiling import announcing
    from netalloc.model import Link, Scenario
    from netalloc.policies.registry import policies_for
    from netalloc.simulator import simulate

    plain = Link(path_loss_db=100, target_bps=1e6)
    moving = Link(target_bps=1e5, tx_x_m=0, tx_y_m=0, rx_x_m=50, rx_y_m=0, rx_vx_mps=1, fading="nakagami", nakagami_m=2)
    cells = [
        moving.replace(tx_x_m=east_m, site=str(east_m), channel="1", shared_carrier="1", traffic="poisson")
        for east_m in (0, 500)
    ]
    rivals = [moving.replace(tx_x_m=east_m, channel="1", target_bps=2e6) for east_m in (0, 100)]  # they take turns
    waited: list[str] = []

    def say(waiting: str) -> None:
        if not waited:
            typer.echo(f"{waiting}.", err=True)
        waited.append(waiting)

    with announcing(say):
        for links in ([plain], cells, rivals):
            scenario = Scenario(links=tuple(links))
            for policy in policies_for(scenario):
                simulate(scenario, 20, policy=policy)
    typer.echo("Compiled." if waited else "Everything was compiled already.")
