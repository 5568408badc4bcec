"""Which scenarios have a file that older releases misread, so that their stored counts must not be reused.

Nothing here imports a plug-in.
"""

from netsim.scenario.files.code_files import CsvCodes
from netsim.scenario.files.topology_files import CsvTopology
from netsim.scenario.files.traffic_files import CsvTraffic
from netsim.scenario.model import Scenario


def has_dated_files(scenario: Scenario) -> bool:
    """Whether arrivals or waypoints are dates. Older releases took Unix times as seconds of the run."""
    traffic, topology = scenario.traffic, scenario.topology
    if isinstance(traffic, CsvTraffic) and traffic.dates():
        return True
    return isinstance(topology, CsvTopology) and topology.has_waypoints and bool(topology.dates())


def has_misread_files(scenario: Scenario) -> bool:
    """Dated files, and codes that older releases gave out by row although a column such as `user_id` says otherwise."""
    has_reordered_codes = isinstance(scenario.codes, CsvCodes) and scenario.codes.is_loosely_reordered
    return has_reordered_codes or has_dated_files(scenario)
