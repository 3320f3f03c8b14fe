"""What a site set up under release 1.0.0 stays in force when later versions are shipped."""

import pytest

from tests.support.rule_inputs import SITE_RULE, library_with, shipped

STROKE, ABLATION = "af-after-stroke", "af-after-ablation"


def in_force(library, rule_set_id):
    return {item.version: item.status for item in library.in_force if item.id == rule_set_id}


def fork(folder, version, status="active", of=f"{STROKE}@1.0.0"):
    (original,) = shipped().select([of])
    text = original.path.read_text().replace(f"version: {original.version}", f"version: {version}")
    (folder / "fork.yaml").write_text(text.replace("status: active", f"status: {status}"))
    return folder / "fork.yaml"


def test_a_site_that_chose_nothing_gets_the_newest_even_if_that_is_a_shadow():
    assert (in_force(shipped(), STROKE), in_force(shipped(), ABLATION)) == ({"3.0.0": "active"}, {"3.0.0": "shadow"})
    assert shipped().notices == ()


@pytest.mark.parametrize(
    ("rule_set_id", "site", "expected", "noticed"),
    [
        (STROKE, {"pins": {STROKE: "1.0.0"}}, {"1.0.0": "active"}, True),
        (ABLATION, {"pins": {ABLATION: "1.0.0"}}, {"1.0.0": "active"}, True),
        (STROKE, {"statuses": {f"{STROKE}@1.0.0": "shadow"}}, {"1.0.0": "shadow"}, True),
        (STROKE, {"statuses": {f"{STROKE}@1.0.0": "retired"}}, {}, True),
        (STROKE, {"statuses": {f"{STROKE}@1.0.0": "active"}}, {"1.0.0": "active"}, True),
        (STROKE, {"statuses": {STROKE: "shadow"}}, {"3.0.0": "shadow"}, False),
        (STROKE, {"statuses": {STROKE: "retired"}}, {}, False),
        (ABLATION, {"statuses": {ABLATION: "active"}}, {"3.0.0": "active"}, False),
        (STROKE, {"disabled": [STROKE]}, {}, False),
        (STROKE, {"statuses": {f"{STROKE}@3.0.0": "shadow"}}, {"2.0.0": "active", "3.0.0": "shadow"}, False),
        (STROKE, {"statuses": {f"{STROKE}@2.0.0": "shadow"}}, {"1.0.0": "active", "2.0.0": "shadow"}, True),
        (STROKE, {"pins": {STROKE: "2.0.0"}}, {"2.0.0": "active"}, True),
    ],
)
def test_a_pin_or_a_status_stays(rule_set_id, site, expected, noticed):
    library = library_with(**site)
    assert in_force(library, rule_set_id) == expected
    assert bool(library.notices) == noticed


@pytest.mark.parametrize(
    ("version", "status", "site", "expected"),
    [
        ("1.1.0", "active", {}, {"1.1.0": "active"}),
        ("1.1.0", "shadow", {"pins": {STROKE: "1.1.0"}}, {"1.1.0": "active"}),
        ("1.1.0", "shadow", {"statuses": {f"{STROKE}@1.1.0": "active"}}, {"1.1.0": "active"}),
        ("1.1.0", "active", {"statuses": {STROKE: "shadow"}}, {"1.1.0": "shadow"}),
        ("1.1.0", "shadow", {}, {"1.1.0": "shadow", "3.0.0": "active"}),
        ("0.9.0", "active", {}, {"3.0.0": "active"}),  # it never was in force
        ("1.1.0", "active", {"pins": {STROKE: "3.0.0"}}, {"3.0.0": "active"}),
        ("1.1.0", "active", {"statuses": {f"{STROKE}@3.0.0": "shadow"}}, {"1.1.0": "active", "3.0.0": "shadow"}),
    ],
)
def test_a_sites_own_version_stays(tmp_path, version, status, site, expected):
    fork(tmp_path, version, status)
    library = library_with(folder=tmp_path, **site)
    assert in_force(library, STROKE) == expected
    assert bool(library.notices) == ("3.0.0" not in expected)


@pytest.mark.parametrize(
    ("status", "expected"), [("active", {"3.0.0": "active"}), ("shadow", {"2.0.0": "active", "3.0.0": "shadow"})]
)
def test_a_sites_file_keeps_a_number_that_is_shipped_later(tmp_path, status, expected):
    path = fork(tmp_path, "3.0.0", status)
    library = library_with(folder=tmp_path)
    assert in_force(library, STROKE) == expected
    assert library.get(STROKE, "3.0.0").path == path  # which is what a replay asks for
    assert str(path) in library.notices[0]


@pytest.mark.parametrize(("version", "status"), [("0.1.0", "active"), ("0.1.0", "shadow"), ("1.0.0", "active")])
def test_a_sites_file_keeps_an_id_that_is_shipped_later(tmp_path, version, status):
    text = SITE_RULE.replace("id: slow-pr", "id: prolonged-qt").replace("version: 1.0.0", f"version: {version}")
    (tmp_path / "own.yaml").write_text(text.replace("active", status))
    library = library_with(folder=tmp_path)
    assert [(item.topic, item.status) for item in library.in_force if item.id == "prolonged-qt"] == [("SlowPr", status)]
    assert "own.yaml" in library.notices[0]


def test_a_sites_file_keeps_a_topic_that_is_shipped_later(tmp_path):
    (tmp_path / "own.yaml").write_text(SITE_RULE.replace("SlowPr", "ProlongedQt"))
    library = library_with(folder=tmp_path)
    assert [item.id for item in library.in_force if item.topic == "ProlongedQt"] == ["slow-pr"]
    assert "prolonged-qt@2.0.0 is not in force" in library.notices[0]


def test_shadowing_a_fork_of_a_new_rule_set_leaves_the_shipped_one_active(tmp_path):
    fork(tmp_path, "1.1.0", "shadow", of="prolonged-qt@1.0.0")
    assert in_force(library_with(folder=tmp_path), "prolonged-qt") == {"2.0.0": "active", "1.1.0": "shadow"}
