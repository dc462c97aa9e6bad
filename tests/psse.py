"""A small PSS/E case and a list for it, written for these tests, in every version of the format."""

BUSES = [(1, "NORTH/A", 400, 3), (2, "O'HARE, 2", 400, 2), (3, "CITY", 400, 1), (4, "TOWN", 110, 1), (5, "É", 20, 1)]
CON = """\
/PSS(R)E 33
COM Two circuits on one tower, and a plant
CONTINGENCY 'TOWER 1-3'
 OPEN BRANCH FROM BUS 1 TO BUS 3 CIRCUIT 1
 OPEN LINE FROM BUS 3 TO BUS 1 CKT 'B '  / the other side
END
CONTINGENCY PLANT
 REMOVE MACHINE 2 FROM BUS 2
END
END
"""


def records(version):
    """By section. A record is a list of lines, each a list of fields."""
    early, late = version <= 30, version >= 34

    def ratings(mva):
        return [mva, 1.1 * mva, 1.2 * mva] + [0] * 9 * late

    def bus(number, name, kv, kind):
        shunt = [0, 12 if number == 4 else 0] * early
        return [[number, name, kv, kind, *shunt, 1 + (number > 3), 1, *[1] * (not early), 1.0, 0.0]]

    def machine(number, name, mw):
        return [[number, name, mw, 5, 99, -99, 1.02, 0, *[0] * (version >= 35), 100, 0, 1, 0, 0, 1, 1, 100, 300, 0]]

    def line(start, end, name, x_pu, status=1):
        return [[start, end, name, 0.01, x_pu, 0.02, *["a name"] * late, *ratings(100), 0, 0, 0, 0, status]]

    def winding(ratio, shift_deg=0):
        return [ratio, 0, shift_deg, *ratings(150)]

    star = [[3, 4, 5, "T", 1, 2, 1, 0, 0, 2, "STAR", 1], [0, 0.4, 200, 0, 0.15, 50, 0, 0.2, 100, 1, 0]]
    two = [[2, 4, 0, "1", 2, 1, 1, 0, 0, 2, "", 1], [0.002, 0.08, 100], winding(420, 3), [110, 0]]
    sections = {
        "bus": [bus(*row) for row in BUSES],
        "load": [[[3, "1", 1, 1, 1, 150, 20]], [[4, "1", 1, 2, 1, 50, 5]], [[4, "2", 0, 2, 1, 999, 0]]],
        "shunt": [[[4, "1", 1, 0, 12]]],
        "generator": [machine(1, "1", 140), machine(2, "1", 40), machine(2, "2", 20)],
        "branch": [line(1, 2, "1", 0.1), line(1, 3, "1", 0.2), line(1, -3, "B", 0.2), line(2, 3, "1", 0.1)],
        "switch": [],
        "transformer": [two, [*star, winding(1.1), winding(1), winding(1)]],
    }
    sections["branch"].append(line(2, 3, "2", 0.1, status=0))
    absent = ["shunt"] * early + ["switch"] * (not late)
    return {name: rows for name, rows in sections.items() if name not in absent}


def raw(version=33, separator=", ", comments=True, sections=None):
    def text(fields):
        return separator.join(f"'{field}'" if isinstance(field, str) else f"{field:.10g}" for field in fields)

    lines = [f"0, 100.0, {version}" if version > 30 else f"0, 100.0 / PSS/E-{version}.1", "A TITLE, WITH / IN IT", ""]
    lines += ["GENERAL, THRSHZ=0.0001", "0 / END OF SYSTEM-WIDE DATA"] if version >= 34 else []
    for name, rows in (sections or records(version)).items():
        lines += [
            *(text(line) for record in rows for line in record),
            f"0 / END OF {name.upper()}" if comments else "0",
        ]
    return "\n".join([*lines, *["0"] * 11, "Q", ""])
