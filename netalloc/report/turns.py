"""Who sends when, where links take turns."""

import pandas as pd

from netalloc.errors import count, printable
from netalloc.result import Result
from netalloc.units import percent, si

TITLE = "Who sends when"
_LEAST_SHARE = 0.005  # of the slots, below which a turn is not listed


def by_link(result: Result) -> pd.DataFrame:
    """The run's turns, with each link's bands added up."""
    keys = ["channel", "group", "turn", "share", "link"]
    return result.turns.groupby(keys, sort=False, as_index=False)[["power_w"]].sum()


def table(result: Result, most: int) -> pd.DataFrame:
    """The first `most` turns: group by group, and in each the longest first."""
    rows = by_link(result).query(f"share >= {_LEAST_SHARE}")
    listed = []
    for (group, turn), senders in rows.groupby(["group", "turn"]):
        pairs = zip(senders["link"], senders["power_w"], strict=True)
        listed.append(
            {
                "Channel": printable(senders["channel"].iloc[0]),
                "Group": str(group),
                "Turn": str(turn),
                "Share of slots": percent(senders["share"].iloc[0]),
                "Sending": ", ".join(f"{printable(link)} at {si(power_w, 'W', 2)}" for link, power_w in pairs),
            }
        )
        if len(listed) == most:
            break
    frame = pd.DataFrame(listed, columns=["Channel", "Group", "Turn", "Share of slots", "Sending"])
    return frame if rows["group"].nunique() > 1 else frame.drop(columns=["Channel", "Group"])


def caption(result: Result, listed: int) -> str:
    """`listed` is the number of rows in the table."""
    turns = result.turns.drop_duplicates(["group", "turn"])
    text = "In each slot a group plays one of its turns: the links named send, and its other links are silent."
    if listed < len(turns):
        text += f" The table leaves out {count(len(turns) - listed, 'turn')}, which turns.csv has."
    return text
