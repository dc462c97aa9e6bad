"""Notes on the tables and columns of a pandapower network that nothing here models."""

from tnep_engine.errors import count
from tnep_engine.exchange.from_pandapower.draft import Draft

_READ = {"bus", "line", "trafo", "trafo3w", "impedance", "switch", "shunt", "ward", "xward", "load", "motor"}
_READ |= {"gen", "sgen", "ext_grid", "storage", "poly_cost", "pwl_cost", "dcline", "asymmetric_load", "asymmetric_sgen"}
_READ |= {"trafo_characteristic_table", "shunt_characteristic_table"}
_NOT_EQUIPMENT = ("res_", "_", "bus_geodata", "line_geodata")
_VOLTAGE_DEPENDENCE = ("const_z_p_percent", "const_z_q_percent", "const_i_p_percent", "const_i_q_percent")
# The tables, the columns that matter where they are set, and the note.
_COLUMNS = (
    (("load",), _VOLTAGE_DEPENDENCE, "Loads draw constant power here, so const_z and const_i are not used for {}."),
    (("gen", "sgen"), ("reactive_capability_curve",), "The reactive_capability_curve of {} is not used."),
    (("trafo", "trafo3w"), ("tap_dependent_impedance",), "The tap_dependent_impedance of {} is not used."),
    (("switch",), ("in_ka",), "Switches have no rating here, so in_ka is not used for {}."),
    (("line",), ("tdpf",), "Resistance does not follow temperature here, so tdpf is not used for {}."),
    (("poly_cost",), ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"), "Costs of reactive power are not used: {}."),
)


def note_omissions(draft: Draft) -> None:
    for name, table in draft.net.items():
        if hasattr(table, "columns") and len(table) and name not in _READ and not name.startswith(_NOT_EQUIPMENT):
            draft.note(f"The table {name} is not modelled, and left out ({count(len(table), 'row')}).")
    for tables, columns, sentence in _COLUMNS:
        for element in (element for table in tables for element in draft.every(table)):
            if element.get("in_service", True) and any(element.get(column) for column in columns):
                draft.note(sentence, element)
    for cost in draft.every("pwl_cost"):
        if cost.get("power_type") == "q":
            draft.note("Costs of reactive power are not used: {}.", cost)
    for option, value in (draft.net.get("user_pf_options") or {}).items():
        draft.note("The network is read as pandapower's default options have it, without {}.", f"{option}={value}")
