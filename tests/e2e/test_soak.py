"""The short form of tests/soak."""

from soaking.soak import Soak


def test_a_short_soak_sends_no_wrong_byte_and_leaves_nothing_behind(lab):
    assert Soak(lab, seconds=8).run() == []
