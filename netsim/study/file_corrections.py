"""Which scenarios have a file that older releases misread, so that their stored counts must not be reused.

Nothing here imports a plug-in, so opening a folder runs no user's code.
"""

from netsim.scenario.files.code_files import CsvCodes
from netsim.scenario.files.topology_files import CsvTopology
from netsim.scenario.files.traffic_files import CsvTraffic
from netsim.scenario.model import Scenario


def has_misread_files(scenario: Scenario) -> bool:
    """Whether the scenario has a file with dates, or a file of codes that older releases gave to the wrong users.

    They gave out the codes row by row, even where a column such as `user_id` said otherwise.
    """
    if isinstance(scenario.codes, CsvCodes) and scenario.codes.is_loosely_reordered:
        return True
    return has_dated_files(scenario)


def has_dated_files(scenario: Scenario) -> bool:
    """Whether the times of arrivals or of waypoints are dates. Older releases took Unix times as seconds of the run."""
    traffic = scenario.traffic
    if isinstance(traffic, CsvTraffic) and traffic.dates():
        return True
    topology = scenario.topology
    return isinstance(topology, CsvTopology) and topology.has_waypoints and bool(topology.dates())
