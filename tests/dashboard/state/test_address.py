from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bilinred.dashboard.state.address import named_upload, read_address, write_address
from bilinred.dashboard.state.choices import opening
from bilinred.dashboard.state.uploads import describe_upload, join_fields
from tests.helpers import random_system

EVERYTHING = (
    "model=convection_diffusion&grid=8&p0=0.5&method=all&order=5&terms=3&gamma=0.35&u3=0.5+cos(2%CF%80t)%2B1"
    "&horizon=2&norm=0.4&compare=3,balanced&view=parameters&channel=1&accelerate=false&second=false&nonlinear=false&details=true"
    "&step=2&poles=plane&mirrored=true&large=true&pins=birka,4,,0.3_tbirka,3,2,1,printed&yardstick=h2&target=0.02&sigma=1,2&U=0,0;0,1&mu=3%2B1i,3-1i"
    "&S=0,0;0,0&lesson=poles&page=2"
)


def test_the_opening_address_has_the_librarys_names():
    assert write_address(opening()) == "?model=burgers&method=tbirka&order=9&terms=2&gamma=1"


def test_every_choice_survives_a_round_trip():
    choices, problems = read_address(EVERYTHING)
    assert not problems
    assert read_address(write_address(choices)) == (choices, [])
    assert len(write_address(choices).split("&")) == len(EVERYTHING.split("&")) + 1  # points=typed


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("order=61", "Reduced order r must be a whole number from 1 to 60"),
        ("order=2.5", "whole number"),
        ("terms=1e9", "Truncation index N must be"),
        ("nodes=101", "Nodes must be"),
        ("grid=5", "not a setting of this model"),
        ("horizon=1e9", "horizon must be"),
        ("viscosity=nan", "Viscosity ν must be"),
        ("method=magic", "method must be one of"),
        ("model=lorenz", "model must be one of"),
        ("u1=open(t)", "“open” is not known"),
        ("u2=t", "not a setting"),
        ("view=parameters", "view must be"),
        ("compare=1,2,3,4,5,6", "From 1 to 5"),
        ("pins=birka,999,,1", "Reduced order r must be"),
        ("pins=birka,9,2,1", "terms must be None"),
        ("sigma=" + "1," * 17, "limit of 16 points"),
        ("target=200%", "from 0.0001% to 100%"),
        ("horizon=0,5", "written with a point"),
        ("upload=1", "not a setting"),
        ("U=1,2", "must be square"),
    ],
)
def test_a_bad_value_gets_a_notice_and_the_good_ones_apply(bad, message):
    choices, [problem] = read_address(f"gamma=0.25&{bad}")
    assert message in problem
    assert choices == read_address("gamma=0.25")[0]


def test_an_uploads_address_applies_to_no_other_upload():
    served = describe_upload(random_system(0), ("a.mat",))
    mine = replace(served, id="1f", naming=join_fields("E=none", "A{1} + p1*A{2}", "0:1"))
    address = write_address(replace(opening("upload", mine), order=2))
    assert named_upload(address) == (mine.id, mine.naming)
    assert read_address(address, mine) == (replace(opening("upload", mine), order=2), [])
    for other in (served, replace(mine, id="2e"), replace(mine, naming="")):
        choices, [notice] = read_address(address, other)
        assert choices == opening("upload", other) and "Upload it again" in notice
    assert read_address("model=upload&order=2", served)[0].order == 2
    assert read_address("model=upload&order=2", mine)[0].order != 2


@settings(max_examples=300)
@given(
    st.dictionaries(
        st.sampled_from([part.split("=")[0] for part in EVERYTHING.split("&")]),
        st.text("0129,.;_-+eijt(%na", max_size=9),
    )
)
def test_no_address_raises(values):
    choices, _ = read_address("&".join(f"{name}={value}" for name, value in values.items()))
    assert read_address(write_address(choices))[1] == []


def test_the_number_of_starts_travels_in_the_address_and_in_pins():
    choices, problems = read_address("?starts=8&pins=tbirka,4,2,1,refined,starts16")
    assert not problems and choices.run_options == (True, False, 8)
    assert (choices.pins[0].refine, choices.pins[0].starts) == (True, 16)
    assert read_address(write_address(choices))[0] == choices
    assert read_address("?starts=8&accelerate=false")[0].run_options == (False, False, None)
    assert read_address("?starts=auto") == read_address("")
    assert "Starts" in read_address("?starts=0")[1][0]
