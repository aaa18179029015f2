"""The built-in policies by name. `BUILT_IN` gives each one's module and class, which load when first used."""

BUILT_IN = {
    "virtual-queue": ("control.default", "VirtualQueue"),
    "channel-aware": ("control.default", "ChannelAware"),
    "neely-yu": ("control.neely_yu", "NeelyYuPolicy"),
    "open-loop": ("baselines.open_loop", "OpenLoop"),
    "closed-loop": ("baselines.closed_loop", "ClosedLoop"),
    "always-on": ("baselines.full_rate", "AlwaysOn"),
    "micro-sleep": ("baselines.full_rate", "MicroSleep"),
    "fixed-power": ("baselines.fixed_power", "FixedPower"),
    "idle-timer": ("baselines.timers", "IdleTimer"),
    "fixed-cycle": ("baselines.timers", "FixedCycle"),
    "full-power": ("baselines.full_power", "FullPower"),
    "water-filling": ("baselines.water_filling", "WaterFilling"),
    "drift-plus-penalty": ("baselines.drift_plus_penalty", "DriftPlusPenalty"),
    "wmmse": ("baselines.wmmse", "Wmmse"),
    "proportional-fair": ("baselines.schedulers", "ProportionalFair"),
    "round-robin": ("baselines.schedulers", "RoundRobin"),
}
