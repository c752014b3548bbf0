import pytest

from paper_claims_study.paper import PAPER_ORDERS, in_paper


def test_the_paper_has_seventeen_orders_with_or_without_a_stop():
    assert len(set(PAPER_ORDERS)) == 17
    assert in_paper(("beta", "el")) and in_paper(["beta", "el", "stop"])


@pytest.mark.parametrize("pattern", ["", "stop", "el beta el stop", "beta stop alpha", "el vmax"])
def test_other_orders_are_not_the_papers(pattern):
    assert not in_paper(pattern.split())
