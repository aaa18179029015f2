"""From a new policy to a paper's table and figure: sum rate against SNR, on ten interfering Rayleigh links."""

import altair as alt
import numpy as np
import pandas as pd

import netalloc
from sims import output


class Greedy(netalloc.Policy):
    """Switch on the link that adds most to the sum rate, for as long as one adds to it."""

    name = "greedy"
    sees_present = True

    def decide(self) -> np.ndarray:
        peak_w = self.network.peak_w
        snr = self.network.gain_matrix(self.csi) * peak_w / self.csi.noise_w[:, None]
        on, best = np.zeros(len(snr)), 0.0
        while not on.all():
            tried = np.maximum(on, np.eye(len(on))[on == 0])  # a row for each link that could be added
            signal = tried * snr.diagonal()
            rates = np.log2(1 + signal / (1 + tried @ snr.T - signal)).sum(axis=1)
            if rates.max() <= best:
                break
            on, best = tried[rates.argmax()], rates.max()
        return np.asarray(on * peak_w)


def sum_rates(snr_db: float) -> pd.DataFrame:
    scenario = netalloc.from_gains(np.ones((10, 10)), 10 ** (-snr_db / 10), max_power_w=1, objective="throughput")
    rivals = ["wmmse", "virtual-queue", "round-robin", "full-power"]
    table = netalloc.compare(scenario.with_settings(seed=7000), [Greedy, *rivals], seeds=3, slots=500).table
    mean, half = table["throughput_bps"] / 1e6, table["throughput_bps_ci95"] / 1e6
    policy = table["policy"] + np.where(table["sees_present"], " (present CSI)", "")
    cell = mean.map("{:.2f}".format) + " ± " + half.map("{:.2f}".format)
    columns = {"Policy": policy, "mean": mean, "low": mean - half, "high": mean + half, "cell": cell}
    return pd.DataFrame({"SNR (dB)": snr_db, **columns})


if __name__ == "__main__":
    found = pd.concat(map(sum_rates, (0, 10, 20)), ignore_index=True)
    table = found.pivot_table("cell", "Policy", "SNR (dB)", aggfunc="first").add_suffix(" dB")
    output.table("new_policy", table.reset_index())
    table.style.to_latex(output.FOLDER / "new_policy.tex", hrules=True, encoding="utf-8")
    base = alt.Chart(found, width=380, height=280).encode(x="SNR (dB):Q", color="Policy:N")
    rate = alt.Y("mean:Q", title="Sum rate (bit/s/Hz)")
    chart = base.mark_line(point=True).encode(y=rate) + base.mark_rule().encode(y="low:Q", y2="high:Q")
    output.figure("new_policy", chart)
    chart.save(output.FOLDER / "new_policy.pdf")
