"""The frames that a run's page shows in detail. A long run has room for only some of them."""

from collections.abc import Collection
from typing import Any

from netsim.explain.run import Run
from netsim.explain.sequence import arrows
from netsim.explain.story import story
from netsim.views.report.page import to_json

ALL_FRAMES_UP_TO = 1000  # a run of more frames is a long one
WORST_FRAMES_KEPT = 100
WORST_FRAMES_LISTED = 10  # in the table at the top of the page

_DETAIL_BYTES = 9_000_000
_LONG_RUN_DETAIL_BYTES = 2_400_000
_MOST_NAMED_FRAMES = 20_000  # more than can ever fit


def frame_details(run: Run, *, all_frames: range, worst_frames: list[int], named_frames: range) -> dict[int, Any]:
    """Each frame's story and arrows by its number, the most important frames first, for as many as fit on the page.

    `worst_frames` has the worst first, and `named_frames` are those that the user asked for.
    """
    if len(all_frames) <= ALL_FRAMES_UP_TO:
        bytes_left = _DETAIL_BYTES
        other_frames = all_frames
    else:
        bytes_left = _LONG_RUN_DETAIL_BYTES
        other_frames = all_frames[:1]  # so that even a run without errors has a frame to open with

    groups_by_importance = [
        worst_frames[:1],
        worst_frames[:WORST_FRAMES_LISTED],
        named_frames[:_MOST_NAMED_FRAMES],
        worst_frames,
        other_frames,
    ]
    details: dict[int, Any] = {}
    for group in groups_by_importance:
        # In ascending order, a group's frames take only one pass over the log.
        new_frames = sorted(frame for frame in group if frame not in details)
        for rows in run._frames(new_frames):
            frame_story = story(rows, run._timing)
            detail = frame_story._asdict() | arrows(rows)
            bytes_left -= len(to_json(detail))
            if bytes_left < 0:
                return details
            details[frame_story.frame] = detail
    return details


def describe_missing_detail(
    detailed_frames: Collection[int], *, all_frames: range, worst_frames: list[int], named_frames: range
) -> str:
    """Say which frames have detail, and how to get it for others."""
    worst_kept = [frame for frame in worst_frames if frame in detailed_frames]
    which = f"{len(worst_kept):,} of the worst"
    if named_frames:
        named_kept = [frame for frame in detailed_frames if frame in named_frames]
        which += f" and {len(named_kept):,} of frames {named_frames[0]:,} to {named_frames[-1]:,}"
    return (
        f"Detail is kept for {len(detailed_frames):,} of the {len(all_frames):,} frames ({which}) and left out for "
        "the rest. Name others with netsim report --frames FIRST:LAST --force."
    )
