"""Algorithm 2's filter as the textbook has it, with the full covariance."""

import numpy as np


class DenseFilter:
    """Same interface as ElasticFilter. The state vector is all displacements, then all velocities."""

    def __init__(self, network, model, interval=None):
        self.model, self.nodes = model, network.shape[0]
        self.stiffness = model.stiffness * np.kron(network.toarray(), np.eye(len(model.initial_sd)))
        self._transitions = {}
        self.restart()

    def _diagonal(self, sd):
        return np.diag(np.tile(sd.T, self.nodes).ravel() ** 2)

    def restart(self):
        self.covariance = self._diagonal(self.model.initial_sd)
        self.mean = np.zeros(len(self.covariance))

    @property
    def state(self):
        return np.moveaxis(self.mean.reshape(2, self.nodes, -1), 0, -1)

    def transition(self, interval):
        if (key := round(interval, 12)) not in self._transitions:
            one, theta = np.eye(len(self.stiffness)), self.model.implicitness
            rates = np.block([[0 * one, one], [-self.stiffness, 0 * one]]) * interval / self.model.substeps
            step = np.linalg.solve(np.eye(len(rates)) - theta * rates, np.eye(len(rates)) + (1 - theta) * rates)
            self._transitions[key] = np.linalg.matrix_power(step, self.model.substeps)
        return self._transitions[key]

    def predict(self, interval):
        transition, response = self.transition(interval), np.array([interval**2 / 2, interval])
        noise = self.model.acceleration_sd**2 * np.kron(np.outer(response, response), np.eye(len(self.stiffness)))
        self.mean = transition @ self.mean
        self.covariance = transition @ self.covariance @ transition.T + noise

    def correct(self, observed):
        gain = np.linalg.solve(self.covariance + self._diagonal(self.model.observation_sd), self.covariance).T
        self.mean = self.mean + gain @ (np.moveaxis(observed, -1, 0).ravel() - self.mean)
        self.covariance = self.covariance - gain @ self.covariance

    def position_variance(self):
        return np.diag(self.covariance).reshape(2, self.nodes, -1)[0].sum(1)
