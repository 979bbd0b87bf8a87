import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.trainers import make_task
from tldr_robot.observations.mirror import Mirror
from tldr_robot.observations.terms import Term, Terms


@given(st.lists(st.integers(0, 5), min_size=1, max_size=6))
def test_split_select_and_join_agree(sizes):
    terms = Terms(*(Term(f"t{number}", size) for number, size in enumerate(sizes)))
    values = torch.arange(2.0 * terms.size).reshape(2, terms.size)
    parts = terms.split(values)
    assert [part.shape[1] for part in parts.values()] == sizes and terms.join(**parts).equal(values)
    assert all(terms.select(values, name).equal(part) for name, part in parts.items())


def test_a_vector_has_a_mirror_image_only_if_each_term_has():
    swapped = Term("feet", 2, (np.array([1, 0]), np.ones(2)))
    terms = Terms(Term.signed("goal", 1, -1), swapped)
    assert Mirror(terms.mirror)(torch.tensor([[1.0, 2, 3, 4]] * 2))[1].tolist() == [1, -2, 4, 3]
    assert (terms + Terms(Term("other", 1))).mirror is None
    with pytest.raises(ValueError, match="feet"):
        terms + Terms(swapped)


@pytest.mark.parametrize("name", ["a1", "ant", "point"])
def test_the_terms_have_the_sizes_of_what_is_observed(name):
    task = make_task(name, envs=1)
    now, model = task.observe(), task.observations
    found = now.state, now.actor_obs, now.privileged, model.goal_obs_between(now.state, now.state)
    expected = model.state_terms, model.actor_terms, task.privileged_terms, model.goal_terms
    assert [value.shape[1] for value in found] == [terms.size for terms in expected]
