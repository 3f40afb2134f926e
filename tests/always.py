"""A learner that never changes its mind."""


class Always:
    """By default it takes the last action, which is the highest markup."""

    def __init__(self, n_actions, rng, action=None):
        self.action = n_actions - 1 if action is None else action

    def choose(self):
        return self.action

    def learn(self, reward):
        pass
