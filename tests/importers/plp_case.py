"""A synthetic case in PLP's formats, small enough to solve by hand.

A lake at North holds 10,000 MWh above its dead volume. A line of 80 MW leads to South, which has all the demand, a
thermal plant and two solar plants. There are two stages of 100 hours, with two blocks and with one.
"""

from vmargo.formats.files import Folder
from vmargo.importers.plp import read_plp
from vmargo.problems import Problems


def station(number, name, most, links, least=0, spill="0.0 9999.0"):
    return f"""
                    IPot MinTec Inter
        {number} '{name}' 1 F F F F F 0 0
        PotMin PotMax VertMin VertMax
        {least} {most} {spill}
        Start Stop
        0.0 0.0 F 0
        CosVar Rendi Barra Genera Vertim t<0 Afluen
        {links}"""


FAIL = station(99, "FAIL", 9999, "600 1 2 0 0 0 0")


def stations(
    lake="0.046 0.046 0.010 0.110 1.0E+9 T", below=0, series=(), rivers=(), more=(), batteries=(), shortages=(FAIL,)
):
    listed = [
        station(1, "LAKE", 100, f"0 1.0 1 {below} {below} 0 0 {lake}"),
        *series,
        *rivers,
        station(11, "GAS", 200, "50 1 2 0 0 0 0"),
        station(12, "SUN_A", 0, "0 1 2 0 0 0 0"),
        station(13, "SUN_B", 0, "0 1 2 0 0 0 0"),
        *more,
        *batteries,
        *shortages,
    ]
    counts = f"{len(listed)} 1 {len(series)} {len(shortages)} {len(rivers)} {len(batteries)}"
    return f"# Stations\n{counts}\nF F F F 00" + "".join(listed)


FILES = {
    "plpeta.dat": "# Stages\n2 'H'\n1 2 1 F 100 1.0 'two'\n1 3 2 F 100 1.0 'one'",
    "plpblo.dat": "# Blocks\n3\n1 1 60 1 2 'day'\n2 1 40 1 2 'night'\n3 2 100 1 3 'all'",
    "plpbar.dat": "# Buses\n2\n1 'North'\n2 'South'",
    "plpdem.dat": "# Demand\n2\n'North'\n0\n'South'\n3\n2 1 100\n2 2 50\n3 3 100",
    "plpcnfli.dat": "# Lines\n1 T 'M' 1000.d0\n'North->South' 80 80 1 2 200 0.0 20.0 T 3 T",
    "plpcnfce.dat": stations(),
    "plpmance.dat": "# Limits\n2\n'SUN_A'\n1 01\n2 1 1 0 4\n'SUN_B'\n1 01\n2 1 1 0 6",
    "plpcosce.dat": "# Costs\n1\n'GAS'\n1\n3 2 90",
    "plpaflce.dat": "# Inflows\n1 2\n'LAKE'\n3\n2 1 0 10\n2 2 0 10\n3 3 0 10",
    "plpidsim.dat": "# Simulations\n2 2\n2 1 1 2\n3 2 1 1",
}


def write(folder, **changed):
    """A changed file is named without `.dat`, and is either whole, or a pair of what to replace and with what."""
    folder.mkdir(exist_ok=True)
    files = dict(FILES)
    for name, text in ((f"{name}.dat", text) for name, text in changed.items()):
        assert not isinstance(text, tuple) or text[0] in files[name]
        files[name] = files[name].replace(*text) if isinstance(text, tuple) else text
    for name, text in files.items():
        if text is not None:
            (folder / name).write_text(text + "\n")
    return folder


def read(folder):
    """The system, and its warnings as one text."""
    system = read_plp(Folder.open(folder), problems := Problems()).system
    return system, "\n".join(map(str, problems.warnings))
