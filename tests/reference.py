"""Plain NumPy detectors, a symbol at a time, written from docs/detectors.md. They share no code with netsim."""

import itertools

import numpy as np

_PAM = np.array([1, 3, -1, -3]) / np.sqrt(10)
POINTS = {
    "bpsk": np.array([1, -1], complex),
    "qpsk": np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2),
    "16qam": np.array([x + 1j * y for x in _PAM for y in _PAM]),
}
BOUNDARIES = {"bpsk": [0], "qpsk": [0], "16qam": np.array([-2, 0, 2]) / np.sqrt(10)}


class Symbol:
    """One received vector. A list is an array of points, with 0 for a user that is not decided yet."""

    def __init__(self, y, H, noise_var, modulation, threshold=0.25, grey="band"):
        self.y, self.H, self.noise_var = y, H, noise_var
        self.modulation, self.points, self.threshold, self.rule = modulation, POINTS[modulation], threshold, grey
        self.G = H.conj().T @ H
        self.K, self.energy = len(self.G), self.G.diagonal().real
        self.nobody = np.zeros(self.K, complex)

    def usable(self, values):
        return values.real if self.modulation == "bpsk" else values

    def outputs(self, decided):
        return self.usable(self.H.conj().T @ (self.y - self.H @ decided))

    def slice(self, u):
        return self.points[np.abs(np.asarray(self.usable(u))[..., None] - self.points).argmin(axis=-1)]

    def is_grey(self, u):
        if self.rule == "disc":
            return abs(u - self.slice(u)) > self.threshold
        parts = [u.real] if self.modulation == "bpsk" else [u.real, u.imag]
        return any(abs(part - edge) < self.threshold for part in parts for edge in BOUNDARIES[self.modulation])

    def metric(self, b):
        return np.linalg.norm(self.y - self.H @ b) ** 2

    def tries(self, b, users):
        for combination in itertools.product(self.points, repeat=len(users)):
            tried = b.copy()
            tried[users] = combination
            yield tried

    def by_energy(self):
        return list(np.argsort(-self.energy, kind="stable"))

    def finish_sic(self, b, order):
        b = b.copy()
        for k in order:
            if b[k] == 0:
                b[k] = self.slice(self.outputs(b)[k] / self.energy[k])
        return b

    def stages(self, b, done, group, order, may_split):
        """GL-SIC from a partial list: (the list, the order in which its users were decided)."""
        b = b.copy()
        while len(done) < self.K:
            r = self.outputs(b)
            queue = order if order is not None else np.argsort(-np.abs(r), kind="stable")
            stage = [k for k in queue if k not in done][:group]
            u = r / self.energy
            b[stage], done = self.slice(u[stage]), done + stage
            grey = [k for k in stage if self.is_grey(u[k])]
            if grey and may_split:
                branches = [self.stages(tried, done, group, order, False) for tried in self.tries(b, grey)]
                return min(branches, key=lambda branch: self.metric(branch[0]))
        return b, done

    def iterate(self, b, iterations):
        for _ in range(iterations):
            b = self.slice(self.outputs(b) / self.energy + b)
        return b

    def rake(self):
        return self.slice(self.outputs(self.nobody) / self.energy)

    def decorrelator(self):
        return self.slice(np.linalg.pinv(self.H) @ self.y)

    def mmse(self):
        W = np.linalg.solve(self.G + self.noise_var * np.eye(self.K), self.H.conj().T)
        return self.slice(W @ self.y / (W @ self.H).diagonal().real)

    def widely_linear_mmse(self):
        H, y = np.vstack([self.H.real, self.H.imag]), np.concatenate([self.y.real, self.y.imag])
        return self.slice(H.T @ np.linalg.solve(H @ H.T + self.noise_var / 2 * np.eye(len(y)), y))

    def sic(self):
        return self.finish_sic(self.nobody, self.by_energy())

    def ranked_sic(self):
        return self.stages(self.nobody, [], 1, None, False)[0]

    def mb_sic(self, branches=4):
        orders = [np.roll(self.by_energy(), shift) for shift in range(branches)]
        return min((self.finish_sic(self.nobody, order) for order in orders), key=self.metric)

    def mb_mf_sic(self, branches=4):
        lists = []
        for order in (np.roll(self.by_energy(), shift) for shift in range(branches)):
            b = self.nobody.copy()
            for k in order:
                u = self.outputs(b)[k] / self.energy[k]
                b[k] = self.slice(u)
                if self.is_grey(u):
                    b = min(self.tries(b, [k]), key=lambda tried, o=order: self.metric(self.finish_sic(tried, o)))
            lists.append(b)
        return min(lists, key=self.metric)

    def mmse_sic(self):
        b, left = self.nobody.copy(), list(range(self.K))
        while left:
            H = self.H[:, left]
            W = H.conj().T @ np.linalg.inv(H @ H.conj().T + self.noise_var * np.eye(len(H)))
            bias = (W @ H).diagonal().real  # SINR = bias / (1 − bias)
            best = int(bias.argmax())
            estimate = W[best] @ (self.y - self.H @ b) / bias[best]
            b[left.pop(best)] = self.slice(estimate)
        return b

    def pic(self, iterations=3):
        return self.iterate(self.rake(), iterations)

    def gl_pic(self, reexamine=3, iterations=3):
        u, b = self.outputs(self.nobody) / self.energy, self.rake()
        grey = sorted((k for k in range(self.K) if self.is_grey(u[k])), key=lambda k: -abs(u[k] - b[k]))
        return self.iterate(min(self.tries(b, grey[:reexamine]), key=self.metric), iterations)

    def gl_sic(self, group=2, branches=1):
        first, order = self.stages(self.nobody, [], group, None, True)
        orders = [*(list(np.roll(order, shift)) for shift in range(1, self.K)), order[::-1]][: branches - 1]
        lists = [first, *(self.stages(self.nobody, [], group, fixed, True)[0] for fixed in orders)]
        best = min(lists, key=self.metric)
        for k in range(self.K):
            for other in lists:
                tried = best.copy()
                tried[k] = other[k]
                best = min(best, tried, key=self.metric)
        return best

    def ml(self):
        lists = np.array(list(itertools.product(self.points, repeat=self.K)))
        return lists[np.linalg.norm(self.y - lists @ self.H.T, axis=1).argmin()]


def detect(name, y, H, noise_var, modulation, threshold=0.25, grey="band", **options):
    symbols = (Symbol(column, H, noise_var, modulation, threshold, grey) for column in y.T)
    return np.array([getattr(symbol, name.replace("-", "_"))(**options) for symbol in symbols]).T
