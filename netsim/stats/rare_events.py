"""How much harm one mishap, such as a deep fade, can do. A run that saw few failures has to allow for that much."""

from netsim.stats.intervals import effective_clusters
from netsim.stats.pool import Pool
from netsim.stats.tally import Clusters

_FEW_EVENTS = 10  # with fewer than this, the spread between units tells too little


def has_few_events(clusters: Clusters) -> bool:
    """Whether there are under ten effective clusters of failures, or under ten successes.

    Failures that come in a few large clusters are few events, however many failures they are.
    """
    return min(effective_clusters(clusters), clusters.successes) < _FEW_EVENTS


def mishap_can_fill_a_unit(pool: Pool) -> bool:
    """Whether one mishap can last for a whole unit, and not only for one frame."""
    return pool.conditions.trouble_lasts or pool.units_are_replications


def trials_ruined_by_a_mishap(
    clusters: Clusters, pool: Pool, *, user_trials_per_frame: int, mishap_lasts: bool = False
) -> int:
    """How many of a rate's trials one mishap can ruin.

    These are the trials of one user or of all users, in one frame or in a whole unit. `mishap_lasts` says that this
    metric's mishaps can fill a unit, whatever the scenario's channel is like.
    """
    if not has_few_events(clusters):  # the clusters that were seen then speak for the one that was missed
        return clusters.most_user_trials

    if mishap_lasts or mishap_can_fill_a_unit(pool):
        ruined_trials = clusters.most_user_trials
    else:
        ruined_trials = min(user_trials_per_frame, clusters.most_user_trials)

    # Where a shared choice does ruin all users at once, the first failure that is seen shows it.
    conditions = pool.conditions
    saw_one_outcome_only = clusters.failures in (0, clusters.trials)
    choice_may_ruin_all_users = conditions.users_share_a_choice and saw_one_outcome_only
    if conditions.users_share_fades or choice_may_ruin_all_users:
        ruined_trials *= conditions.users
    return ruined_trials
