"""A PyPSA network as our own tables and profiles.

What changes PyPSA's optimum is carried over, or named in a note. The tables follow the optimiser of the PyPSA that is
installed. Each module reads the attributes that it can carry, and `note_omissions` names all others that are set.
"""

import logging
import warnings
from pathlib import Path
from typing import Any

from tnep_engine.errors import Place, refusal, some
from tnep_engine.exchange.from_pypsa.branches import add_branches
from tnep_engine.exchange.from_pypsa.carriers import is_electric
from tnep_engine.exchange.from_pypsa.co2_limits import add_co2_cap
from tnep_engine.exchange.from_pypsa.draft import PypsaDraft
from tnep_engine.exchange.from_pypsa.omissions import note_omissions, note_solution
from tnep_engine.exchange.from_pypsa.sectors import add_other_sectors
from tnep_engine.exchange.from_pypsa.storage import add_storage
from tnep_engine.exchange.from_pypsa.units import add_buses, add_generators, add_links

_WAY_OUT = "Check that pypsa.Network opens it, and save it again with export_to_netcdf."


def imported(source: Path) -> PypsaDraft:
    place, log = Place(str(source)), logging.getLogger("pypsa")
    level = log.level
    try:
        with warnings.catch_warnings(action="ignore"):
            network = _opened(source, place, log)
            draft = PypsaDraft(network)
            note_solution(draft)
            for add in (add_buses, add_branches, add_generators, add_links, add_storage, add_other_sectors):
                add(draft)
            add_co2_cap(draft)
            note_omissions(draft)
    except (LookupError, ValueError, TypeError, ArithmeticError, AttributeError, OSError) as error:
        raise refusal(
            place, f"this is no PyPSA network that can be read. {_WAY_OUT} PyPSA says: {_gist(error)}"
        ) from None
    finally:
        log.setLevel(level)
    return draft


def _gist(error: Exception) -> str:
    return " ".join(str(error).split())[:120]


def _opened(source: Path, place: Place, log: logging.Logger) -> Any:
    if source.is_dir() and not (source / "buses.csv").is_file():
        raise refusal(place, "this folder has no buses.csv. Name one that PyPSA's export_to_csv_folder has written.")
    try:
        import pypsa
    except ImportError:
        raise refusal(place, "this needs PyPSA. Install it with: pip install 'tnep-engine[pypsa]'") from None
    log.setLevel(logging.CRITICAL)
    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network(source.resolve())
    if network.buses.empty:
        raise refusal(place, f"this network has no buses. {_WAY_OUT}")
    if network.has_scenarios:
        raise refusal(place, "this network holds several scenarios. Save one of them, from get_scenario.")
    if not any(map(is_electric, network.buses["carrier"])):
        carriers = some(network.buses["carrier"].unique())
        raise refusal(place, f"no bus is electric: their carriers are {carriers}. Give electric buses the carrier AC.")
    network.calculate_dependent_values()
    return network
