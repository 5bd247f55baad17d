import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from evoplastic.analysis import pedigree

# Three a generation. 0 has the children 3 and 4; 3 has 6 and 7; 4 has 8.
PARENTS = np.array([-1, -1, -1, 0, 0, 2, 3, 3, 4])


def test_lines_and_common_ancestors():
    assert pedigree.line_of_descent(PARENTS, 8).tolist() == [0, 4, 8]
    pairs = [(6, 7), (6, 8), (3, 7), (5, 8)]
    assert [pedigree.common_ancestor(PARENTS, *pair) for pair in pairs] == [3, 0, 3, None]
    assert pedigree.ancestor_of_all(PARENTS, np.array([6, 7, 8])) == 0
    assert pedigree.ancestor_of_all(PARENTS, np.array([3, 4, 5])) is None


def test_a_founder_of_a_later_generation_shares_no_ancestor():
    restarted = np.array([-1, -1, 0, -1, 2, 3])
    assert pedigree.ancestor_of_all(restarted, np.array([4, 5])) is None
    tree = pedigree.family_tree(restarted, np.array([4, 5]))
    assert dict(zip(tree["id"], tree["height"], strict=True)) == {0: 0, 2: 0, 4: 0, 3: 1, 5: 1}


def test_lines_that_skip_generations_meet_in_their_last_shared_ancestor():
    # Two a generation. 6 is a child of 2, and 7 is its grandchild.
    parents = np.array([-1, -1, 0, 1, 2, 3, 2, 4])
    assert pedigree.ancestor_of_all(parents, np.array([6, 7])) == 2
    assert pedigree.ancestor_of_all(parents, np.array([4, 5])) is None
    assert pedigree.family_tree(parents, np.array([6, 7]))["id"].tolist() == [0, 2, 4, 6, 7]


def test_only_a_clear_new_record_is_a_jump():
    assert pedigree.jumps(np.array([0, 50, 10, 50, 51, 100.0])).tolist() == [1, 5]
    assert pedigree.jumps(np.array([3, 3, 1.0])).tolist() == []


@given(st.integers(0, 999))
def test_no_branches_of_a_family_tree_cross(seed):
    drawn = np.random.default_rng(seed).integers(0, 8, (5, 8)) + 8 * np.arange(5)[:, np.newaxis]
    parents = np.append(np.full(8, -1), drawn)
    tree = pedigree.family_tree(parents, np.arange(40, 48))
    height = dict(zip(tree["id"], tree["height"], strict=True))
    assert set(height) == {
        n for last in range(40, 48) for n in pedigree.line_of_descent(parents, last)
    }
    for one, other in itertools.permutations(height, 2):
        if one // 8 == other // 8 > 0 and height[one] <= height[other]:
            assert height[one] < height[other]
            assert height[parents[one]] <= height[parents[other]]
