import re
from html.parser import HTMLParser

import pytest

import enpv
from reports.numbers import chance, money, number
from tests.studies import example

HOSTILE = "<script>x</script> $a_$ [red] {{7*7}} &lt;"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_the_search_report_stands_alone_and_leads_with_the_answer(search_run):
    page = Page(search_run.to_html())
    assert all(link.startswith("#") for link in page.links)
    assert page.tags.count("svg") == 11
    order = [
        money(search_run.result["enpv"], "$M").mean,
        "If the study is wrong",
        "The frontier",
        "eNPV against sample size",
        "The designs tried",
        "Allocation and selection by dose",
        "Assumptions",
    ]
    places = [page.text.index(part) for part in order]
    assert places == sorted(places)
    assert not re.search(r"\b(nan|inf|None%|span)\b", page.text)


@pytest.mark.parametrize("command", [enpv.simulate, enpv.value])
def test_users_text_stays_text(command):
    fields = ("name", "dose_unit", "endpoint.name", "market.unit", "truth.efficacy.weak.name")
    result = command(example(dict.fromkeys(fields, HOSTILE), 100))
    page = Page(result.to_html())
    assert "script" not in page.tags
    assert page.text.count(HOSTILE) > 10
    assert HOSTILE in repr(result)


@pytest.mark.parametrize(
    ("shown", "text"),
    [
        (number({"mean": 754.83, "se": 1.94}), "754.8 ± 1.9"),
        (number({"mean": 1754.83, "se": 7.2}), "1,755 ± 7"),
        (number({"mean": 360, "se": 0}), "360"),
        (number({"mean": -0.001, "se": 0.4}), "0.0 ± 0.4"),
        (chance({"mean": 0.5075, "se": 0.0008}), "50.75% ± 0.08"),
        (chance({"mean": 0.5, "se": 0.00001}, 1), "50.0% ± 0.1"),
        (money({"mean": -12.34, "se": 0.5}, "$M"), "−$12.3M ± 0.5"),
        (money({"mean": 12.34, "se": 0.5}, "MSEK"), "12.3 MSEK ± 0.5"),
    ],
)
def test_figures_are_rounded_to_their_errors(shown, text):
    assert str(shown) == text
