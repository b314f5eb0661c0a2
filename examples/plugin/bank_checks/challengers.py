"""A challenger: any scikit-learn classifier whose `fit` takes `sample_weight`."""

from sklearn.tree import DecisionTreeClassifier

from validator.plugins import Learner

SMALL_TREE = Learner(
    "Small tree", lambda seed: DecisionTreeClassifier(max_depth=3, random_state=seed), is_tree=True
)
