"""How HMC has worked: its chains, its energy violations, its forces and its autocorrelation."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .fields import MOST_POINTS
from .labels import FERMIONS, caption
from .run import Run, columns
from .style import COLOURS, Plot, finish, panels

FORCES = ("force_gauge", "force_heavy", "force_light")
HISTORIES = ("plaquette", "charge", "steps")
COLUMNS = ("trajectory", "chain", "thermalizing", "delta_h", "accepted", *HISTORIES, *FORCES)
MOST_CHAINS = 4
Columns = dict[str, Any]


def read_chains(run: Run) -> list[Columns]:
    table = columns(run.rows("trajectories"), *COLUMNS)
    chains = table[COLUMNS.index("chain")]
    return [dict(zip(COLUMNS, table[:, chains == chain])) for chain in np.unique(chains)]


def draw_history(axes: Any, chain: Columns, column: str, **style: Any) -> None:
    """Of a long chain, only every so many trajectories are drawn."""
    stride = -(-len(chain[column]) // MOST_POINTS)
    axes.plot(chain["trajectory"][::stride], chain[column][::stride], linewidth=0.6, **style)
    axes.set_xlabel("trajectory")
    axes.locator_params(axis="x", nbins=5)


def after_thermalisation(chain: Columns, column: str) -> Any:
    return chain[column][chain["thermalizing"] == 0]


def quoted(run: Run, name: str, digits: int) -> str:
    value, error = run.fit(name)
    return f"{value:.{digits}f} ± {error:.{digits}f}" if np.isfinite(value) else "not known"


def draw_violations(axes: Any, chains: list[Columns], run: Run) -> None:
    values = np.concatenate([after_thermalisation(chain, "delta_h") for chain in chains])
    axes.hist(np.clip(values, -3, 3), bins=61, range=(-3, 3), color=COLOURS[5])
    axes.set(xlabel="ΔH, with larger sizes at the ends", ylabel="trajectories")
    axes.set_title(
        f"acceptance {quoted(run, 'acceptance', 2)}, "
        f"⟨exp(−ΔH)⟩ {quoted(run, 'exp_minus_delta_h', 3)}",
        fontsize="small",
    )


def autocorrelation(series: list[Any], lags: int) -> Any:
    """Normalised, from the pairs within each chain."""
    mean = np.concatenate(series).mean()
    sums, pairs = np.zeros(lags), np.zeros(lags)
    for values in series:
        power = np.abs(np.fft.rfft(values - mean, len(values) + lags)) ** 2
        sums += np.fft.irfft(power, len(values) + lags)[:lags]
        pairs += np.maximum(len(values) - np.arange(lags), 0)
    return sums / pairs / (sums[0] / pairs[0]) if sums[0] > 0 else np.full(lags, np.nan)


def draw_autocorrelations(axes: Any, chains: list[Columns], run: Run) -> None:
    for colour, column in zip(("k", "0.6"), ("plaquette", "charge")):
        series = [after_thermalisation(chain, column) for chain in chains]
        tau = run.fit(f"trajectory_{column}_tau")[0]
        lags = min(int(np.fmax(10 * tau, 20)), max(map(len, series)) // 2)
        if lags > 1:
            label = f"{column}, τ = {quoted(run, f'trajectory_{column}_tau', 1)}"
            axes.plot(autocorrelation(series, lags), color=colour, label=label)
    axes.set(xlabel="trajectories apart", ylabel="autocorrelation")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def trajectories(run: Run) -> Plot:
    chains = read_chains(run)
    if not chains:
        return None
    figure, (plaquette, charge, steps, forces, violations, correlations) = panels(6, height=2.4)
    for colour, chain in zip(COLOURS, chains[:MOST_CHAINS]):
        label = f"chain {chain['chain'][0]:.0f}" if len(chains) > 1 else None
        for axes, column in zip((plaquette, charge, steps), HISTORIES):
            draw_history(axes, chain, column, color=colour, label=label)
            axes.set_ylabel(column)
    # A trajectory that has become unstable ends with huge forces.
    accepted = {name: values[chains[0]["accepted"] == 1] for name, values in chains[0].items()}
    for colour, column in zip(COLOURS[MOST_CHAINS:], FORCES):
        if np.any(accepted[column] > 0):
            draw_history(forces, accepted, column, color=colour, label=f"{column[6:]} force")
    forces.set_ylabel("root mean square force")
    thermalisation = chains[0]["trajectory"][chains[0]["thermalizing"] == 1]
    for axes in (plaquette, charge, steps, forces) if len(thermalisation) else ():
        axes.axvspan(*thermalisation[[0, -1]], color="0.9", zorder=0, label="thermalisation")
    for axes in (charge, steps):
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    draw_violations(violations, chains, run)
    draw_autocorrelations(correlations, chains, run)
    shown = f"{MOST_CHAINS} of {len(chains)} chains" * (len(chains) > MOST_CHAINS)
    return finish(figure, "HMC", caption(run.settings, FERMIONS), shown)
