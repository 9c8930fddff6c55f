"""A form's sheet of students' bids, and the lesson that clears it."""

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.cases import read_classroom_bids
from tests.lessons.running import run

PLAIN = "student,round,price,quantity\nAda,1,20,100\nBo,1,35.5,50\nAda,2,25,100\n"


def saved(tmp_path, text):
    path = tmp_path / "Form responses 1.csv"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "Timestamp,Email Address,Your name,Which round?,Offer price (€/MWh),How many MW?\n"
        "3/4/2030 10:05:07,a@example.org,Ada,Round 1,20,100\n"
        "3/4/2030 10:05:09,b@example.org,Bo,Round 1,35.5,50\n"
        "3/4/2030 10:15:00,a@example.org, ADA ,Round 2,25,100\n",
        "ID;Start time;Completion time;Email;Name;Team;Round;Bid in EUR per MWh;Volume (kW)\n"
        "1;10:05;10:06;anonymous;;Ada;1;20;100000\n2;10:05;10:06;anonymous;;Bo;1;35,5;50000\n\n"
        "3;10:15;10:16;anonymous;;Ada;2;25;100000\n",
        "Power markets: the auction\nUsername,Round,Price,Quantity\n" + PLAIN.partition("\n")[2],
    ],
)
def test_a_forms_export_reads_as_the_plain_sheet(tmp_path, text):
    plain, form = (read_classroom_bids(saved(tmp_path, t), demand=90).bids for t in (PLAIN, text))
    pd.testing.assert_frame_equal(*(bids.reset_index(drop=True) for bids in (plain, form)))
    assert plain["price"].tolist() == [20, 35.5, 25] and set(plain["side"]) == {"sell"}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Cy,1,cheap,10", "row 5, column price, in the bid of 'Cy': 'cheap' is not a number"),
        ("Cy,1,20,-10", "row 5, column quantity, in the bid of 'Cy': '-10' is below 0"),
        ("Cy,1,2000,10", "row 5, column price, in the bid of 'Cy': 2000 is past the cap of 1000"),
        ("Cy,,20,10", "row 5, column round, in the bid of 'Cy': a value is needed"),
        ("bo,1,20,10", "row 5, column student, in the bid of 'bo': this student has already bid"),
        (",1,20,10", "row 5, column student: a value is needed"),
    ],
)
def test_a_bad_bid_is_named_with_its_student(tmp_path, row, words):
    with pytest.raises(InputError) as error:
        read_classroom_bids(saved(tmp_path, PLAIN + row), demand=90)
    assert f"Form responses 1.csv, {words}" in str(error.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN, "nobody buys in round 1"),
        (
            "Name,Team name,Price,MW\nAda,A,1,1",
            "'Name' and 'Team name' could each give the student",
        ),
        ("Name,Price,MW\n,1,1", "the column student is missing"),
        ("Name,Price\nAda,1", "the column quantity is missing"),
        ("Name,Price,MW,Demand\nAda,1,1,5\nBo,1,1,6", "'Bo': 6 differs from an earlier row"),
        ("Name,Price,MW,Cost\nAda,1,1,5\nBo,1,1,", "column cost, in the bid of 'Bo'"),
        ("Name,Price,MW", "has no rows"),
    ],
)
def test_a_sheet_that_leaves_doubt_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_classroom_bids(saved(tmp_path, text))


def test_a_second_bid_is_a_correction_or_a_step(tmp_path):
    path = saved(tmp_path, PLAIN + "Ada,1,22,80")
    last, every = (read_classroom_bids(path, demand=1, repeats=r) for r in ("last", "all"))
    assert last.bids["price"].tolist() == [35.5, 25, 22] and len(every.bids) == 4
    assert "replaced by later ones: 2." in " ".join(last.notes)


def test_the_lesson_settles_buyers_and_sellers_and_keeps_their_names_as_text(tmp_path):
    """Round 1 trades 60 MW at 30. In round 2 nothing trades. Round 3 is pay-as-bid."""
    sheet = (
        "Name,Round,Buy or sell?,Cost or value,Price,MW\n"
        "<b>A</b> | $x$,1,Sell,10,20,40\n=B1,1,Sell,25,30,40\nC,1,Buy,70,50,60\n"
        "=B1,2,Sell,25,90,40\nC,2,Buy,70,50,60\n"
        "=B1,3,Sell,25,45,40\nC,3,Buy,70,50,60\n"
    )
    parameters = {"case": str(saved(tmp_path, sheet)), "pay_as_bid_from": 3}
    played = run("classroom_auction", parameters=parameters)
    profits = played.names["profits"]["profit"].to_dict()
    assert profits == {"<b>A</b> | $x$": 800, "=B1": 100 + 800, "C": 2400 + 1000}
    assert "<b>" not in played.text and "$x$" not in played.text and "differs" not in played.text
    assert "30 ¤/MWh in round 1, and 50 ¤/MWh in round 3" in played.text
