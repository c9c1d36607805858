"""Whole and incremental flows, tables of declared values, and rows of other years."""

import pytest
from pytest import approx

from tests.tiny import Case, row
from vmargo import InputError
from vmargo.study.definition.describe import _natural_mw


def river(flows, **head):
    """TOP and SIDE spill into MID, and MID into END. A flow of None leaves the site without a row."""
    case = Case().add("PGENHY", **head)
    for name, below in {"TOP": "MID", "SIDE": "MID", "MID": "END", "END": " "}.items():
        case.add("SITIO", ASH=name, ASHAVA=below)
        case.add("USINA", AHY=name, ASHHY1=name, ASHHY2=below, ARGHY="A", NTU=1, PTU=45, ZHY=1 / 3.6)
    named = zip(("TOP", "SIDE", "MID", "END"), flows, strict=True)
    return case.file(QHYAP="".join(row(1943, name, 1943, 1, each=flow) for name, flow in named if flow is not None))


def own(case):
    return case.system().sites.inflow_m3s[0, 0].tolist()


@pytest.mark.parametrize(
    ("flows", "head", "expected", "warning"),
    [
        ((30, 10, 50, 48), {}, [30, 10, 10, -2], "whole natural flow"),
        ((30, 10, 50, 47), {}, [30, 10, 50, 47], ""),
        ((30, 10, 35, 60), {}, [30, 10, 35, 60], ""),
        ((30, 10, 50, 60), {"QHYTYP": "incremental"}, [30, 10, 50, 60], ""),
        ((30, 10, 50, 60), {"QHYTYP": "WHOLE"}, [30, 10, 10, 10], ""),
        ((30, 10, None, 60), {"QHYTYP": "WHOLE"}, [30, 10, 0, 20], ""),
        ((30, 10, None, 60), {}, [30, 10, 0, 20], "whole natural flow"),
        ((30, 10, None, 5), {}, [30, 10, 0, 5], ""),
        ((30, 10, 0, 60), {"QHYTYP": "WHOLE"}, [30, 10, -40, 60], "MID has 0 m3/s under sites with 40"),
        ((30, 10, 20, 60), {"QHYTYP": "WHOLE"}, [30, 10, -20, 40], "MID has 20 m3/s under sites with 40"),
    ],
)
def test_flows_are_whole_when_told_or_when_every_site_carries_those_above(flows, head, expected, warning):
    case = river(flows, **head)
    assert own(case) == approx(expected)
    assert warning in case.warnings and bool(warning) == bool(case.warnings)


def test_a_forecast_does_not_change_the_reading_and_is_told_where_it_is_lost():
    case = river((30, 10, 50, 60)).set("PMARGO", BAPPRV=1).file(QAPPRV=row("MID 2021 0", each=90))
    assert own(case) == approx([30, 10, 50, -30]) and "leaves END 30 m3/s short" in case.warnings


def test_a_closed_pumping_loop_and_a_fictitious_plant_take_no_part():
    case = river((30, 10, 50, 60)).lake("UP", inflow=9, site={"ASHAVA": "LOW"}, ASHHY2="LOW")
    case.lake("LOW", AHYTYP="POP", ASHHY2="UP").lake("FIC", inflow=600, site={"ASHAVA": "END"}, AHYTYP="FIC", ZHY=1)
    assert own(case) == approx([30, 10, 10, 10, 9, 0, 600 / 0.6048])


def test_an_unknown_reading_is_refused():
    with pytest.raises(InputError, match=r"QHYTYP is 'HOLE'\. Did you mean WHOLE"):
        river((1, 1, 2, 2), QHYTYP="hole").system()


def test_the_mean_output_that_check_shows_is_the_rivers_up_to_the_turbines():
    assert _natural_mw(river((30, 10, 50, 60)).system()) == approx([30, 10, 45, 45])


def values_by_week(case, *weeks):
    rows = case.set("PMARGO", JTEFIN=52).system().declared_values
    return [rows.value[(rows.step <= week) & (week <= rows.last_step)].item() for week in weeks]


def test_a_typical_year_of_vagua_wraps_and_gives_way_to_a_dated_table():
    tables = {"2015 10": 1, "2015 30": 2, "2021 40": 3}
    case = Case().lake().file(VAGUA="/LAG 2020 2024 0\n" + "".join(f"{k} 0 1 1000 {v}\n" for k, v in tables.items()))
    assert values_by_week(case, 9, 10, 29, 30, 39, 40) == approx([2e6, 1e6, 1e6, 2e6, 2e6, 3e6]) and not case.warnings


def test_a_table_that_never_rules_is_named():
    case = Case().lake().file(VAGUA="/LAG 2021 2021 0\n2021 1 0 1 1000 1\n2021 30 0 1 1000 2\n")
    case.set("PMARGO", SEMAYU=20, ANOAYU=2021).system()
    assert "VAGUA:3: the table of LAG for week 30 of 2021 has no effect" in case.warnings


def test_things_that_are_gone_may_keep_their_rows_in_every_dated_file():
    weekly = {"CCRESTRI": "OLD 2002 p", "INTER": "HID OLD 2002", "QAPPRV": "OLD 2002 1", "HDISPAM": "OLD 2002"}
    case = Case().lake().set("PMARGO", BAPPRV=1).file(**{file: row(keys, each=1) for file, keys in weekly.items()})
    case.file(EDM=case.files["EDM"] + "OLD 2002 5", RPALIER="/2002 1 5 1 80 T11 OLD", CALQHY="VOL OLD 1990 2002 2 0 9")
    case.file(VAGUA="/OLD 1990 2002 0\n1990 1 0 1 1000 1\n").system()
    assert not case.warnings
    case.file(VSLMAX="2001 2005\nOLD\n" + row(each=400)).system()
    assert "holds from 2001 to 2005" in case.warnings
    # A row that holds from its date on could have reached into the study.
    case.file(XLIN="OLD 2002 1 50 50\nOLD 2003 1 60 60").system()
    assert case.warnings.count("XLIN:1: the rows of OLD before 2021 have no effect") == 1
    with pytest.raises(InputError, match="'OLD' is not a line"):
        case.file(XLIN="OLD 2021 1 50 50").system()


def test_input_that_was_surely_meant_to_act_is_not_folded():
    case = Case().lake().set("PMARGO", JZKCB=2, JZKENT=1, BCOUPE=1).add("SITIO", ASH="POND", VSHMAX=5)
    case.file(QHYAP=case.files["QHYAP"] + row(1943, "POND", 1943, 1, each=1))
    case.set("PARDEF", NTS=1, XTSMAX=1.6, KTSA=0.4, XDE=[0.05, 1], KDEA=[1, 1.5]).system()
    assert [word in case.unfolded for word in ("JZKCB", "BCOUPE", "POND", "XTSMAX", "JZKENT")] == [True] * 4 + [False]


def test_vsl_may_repeat_its_lakes_for_each_situation():
    blocks = "".join(f"LAGO situation {name}\n" + row(each=end, count=53) for name, end in (("one", 100), ("two", 200)))
    case = Case().lake().set("PMARGO", BSKINI=1, NZZ=2, JZZAP=[1, 1]).file(VSL=blocks)
    assert case.system().sites.start_hm3[:, 0].tolist() == [100, 200]


def test_one_year_in_janscb_starts_a_capacity_for_each_year():
    case = Case().set("PMARGO", JANFOP=2022).file(EDM="A 2021 876\nA 2022 876")
    case.add("COMBUS", ACB="CAN", WPCI=5.4e6, ACBTYP="CN.", CLASE="CA", JANSCB=2020, SCBMAX=[10, 20, 30])
    case.file(SCNAP=row("CAN 2021 1", each=1) + row("CAN 2022 1", each=1))
    assert case.system().fuels.max_stock[[0, 51, 52], 1].tolist() == [20, 20, 30]
