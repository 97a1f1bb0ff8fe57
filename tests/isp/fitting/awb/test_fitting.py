import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

from isp.fitting.awb.chroma_filter import OWN, fit_filter, scores_of
from isp.fitting.awb.correction import fit_correction
from isp.fitting.awb.gate import fit_gate
from isp.fitting.awb.spectra import spectra_of
from isp.fitting.awb.trees import fit_forest
from stages.arrays import angle_degrees
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chroma_filter import summarize
from stages.control.awb.evidence import CHANNELS
from stages.control.awb.histograms import TINTS, WARMTHS, chroma_at, grid_position


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("kind", ["projective", "apap", "apap_lut"])
def test_a_projective_bias_is_undone_at_any_scale(random, kind):
    truths = random.uniform(0.4, 1, (80, 3))
    estimates = truths @ [[1.2, 0.1, 0], [0, 1, 0.1], [0.05, 0, 0.7]] * random.uniform(0.1, 9, (80, 1))
    correction = fit_correction(estimates[:60], truths[:60])
    assert angle_degrees([correction.apply(kind, rgb) for rgb in estimates[60:]], truths[60:]).mean() < 0.25


def test_a_tree_answers_as_scikit_learn_does(random, monkeypatch):
    monkeypatch.setattr("isp.fitting.awb.trees._FEATURE_SHARE", 1)
    values, costs = random.random((300, 6), np.float32), random.uniform(0.1, 1, 300)
    labels = (values[:, :3] + random.normal(0, 0.1, (300, 3)) > 0.5).sum(axis=1)
    forest, _ = fit_forest(values, labels, costs, 4, 1, 4, np.random.default_rng(1))
    drawn = np.random.default_rng(1).integers(300, size=300)
    cart = DecisionTreeClassifier(max_depth=4, min_samples_leaf=2, random_state=0)
    cart.fit(values[drawn], labels[drawn], costs[drawn])
    assert [forest.answers(row)[0] for row in values[drawn]] == cart.predict(values[drawn]).tolist()


def test_out_of_bag_votes_cannot_know_random_labels(random):
    features, labels = random.random((200, 6)), random.integers(2, size=200)
    forest, votes = fit_forest(features, labels, np.ones(200), 2, 32, 6, random)
    in_bag = np.mean([forest.votes(row, 2).argmax() for row in features] == labels)
    assert np.mean(votes.argmax(axis=1) == labels) < 0.62 < 0.8 < in_bag


def test_the_filter_learns_where_the_light_lies_from_the_evidence(random):
    bins = np.column_stack([random.integers(3, 9, 60), random.integers(10, 50, 60)])
    roots = np.zeros((60, len(CHANNELS), TINTS, WARMTHS), np.float32)
    roots[np.arange(60), :, bins[:, 0] - 1, bins[:, 1] + 2] = 1
    fitted = fit_filter(
        spectra_of(roots[:50]), np.array([chroma_at(*map(float, each)) for each in bins[:50]]), None, OWN
    )
    found = [grid_position(*summarize(each, FLOAT)[0]) for each in scores_of(fitted, spectra_of(roots[50:]))]
    assert np.abs(found - bins[50:]).max() < 0.5


def test_the_gate_comes_to_trust_a_better_expert(random):
    chromas = random.normal(0, 1, (900, 3, 2)) * [[0.3], [0.02], [0.3]]
    gate = fit_gate(chromas, np.zeros((900, 2, 3)), np.ones(900), np.zeros((900, 2)))
    assert gate.weights(np.zeros((2, 3)))[1] > 0.8
